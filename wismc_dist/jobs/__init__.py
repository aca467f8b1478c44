"""What a user asked for."""
