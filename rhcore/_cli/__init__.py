"""The rhcore command."""
