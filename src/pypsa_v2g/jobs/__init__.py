"""What each rule of the workflow does: read files, call a stage, write files."""
