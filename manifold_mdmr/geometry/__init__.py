"""What a geometry is, and how whatever a user passes becomes one."""
