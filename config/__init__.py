"""What people write: plant files, problem files and tables."""
