"""Tools for whoever looks after a home: its status, and backups."""
