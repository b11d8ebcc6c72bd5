"""The IOOS compliance checker's verdict on a file."""

import warnings


def cf_errors(path):
    """Its messages of high priority for CF-1.11."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from compliance_checker.base import BaseCheck
        from compliance_checker.suite import CheckSuite

        suite = CheckSuite()
        suite.load_all_available_checkers()
        with suite.load_dataset(str(path)) as dataset:
            results, crashes = suite.run_all(dataset, ["cf:1.11"])["cf:1.11"]
    assert results
    failed = [r for r in results if r.weight == BaseCheck.HIGH and r.value[0] < r.value[1]]
    return [*crashes, *((result.name, result.msgs) for result in failed)]
