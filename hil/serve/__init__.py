"""The lab's page: `hil serve`."""
