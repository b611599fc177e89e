"""What the framework knows of any chip: its name, its limits and its board."""
