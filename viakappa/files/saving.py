"""`save`: a Dataset to the kind of file that its path names."""

import xarray as xr

from viakappa.errors import InputError
from viakappa.files import netcdf, sound, spreadsheet
from viakappa.files.atomic import PathLike, as_path, writing

#: Endings that promise some other format, which a NetCDF file must not hide behind.
_FOREIGN = ".png .svg .pdf .gif .jpg .json .txt .tsv .xlsx .npy .npz .mat .zarr .parquet .py"


def save(
    dataset: xr.Dataset, path: PathLike, *, overwrite: bool = False, compress: bool = False
) -> None:
    """Write a Dataset, whole or not at all. An existing file is replaced only with `overwrite`.

    The file is NetCDF, which `compress` deflates without loss. A path that ends in ``.csv`` gets a
    table of the samples instead, and one that ends in ``.wav`` the default tone of `write_wav`.
    """
    if not isinstance(dataset, xr.Dataset):
        raise InputError(
            f"save takes a Dataset, but got a {type(dataset).__name__}. A DataArray and a report "
            "have to_dataset()."
        )
    ending = dataset_ending(path)
    if ending == ".wav":
        return sound.write_wav(dataset, path, overwrite=overwrite)
    with writing(path, overwrite) as temporary:
        if ending == ".csv":
            return spreadsheet.write_dataset(dataset, temporary)
        return netcdf.write(dataset, temporary, compress)


def dataset_ending(path: PathLike) -> str:
    """The path's ending in lower case, unless it names a format that holds no Dataset."""
    ending = as_path(path).suffix.lower()
    if ending in _FOREIGN.split():
        raise InputError(
            f"A Dataset cannot be saved as {ending}. End the name in .nc, .csv or .wav."
        )
    return ending
