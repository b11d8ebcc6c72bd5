"""What needs several kinds of set."""
