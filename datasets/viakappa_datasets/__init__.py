"""Example landmarks, and in sets/ example sets. Each file names its source at the top."""
