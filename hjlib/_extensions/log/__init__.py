"""The log, from which an interrupted search resumes."""
