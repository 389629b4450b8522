"""The parts of `hjlib.experiments`, a file a job."""
