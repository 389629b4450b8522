"""What serves only copies of released notebooks, and files that earlier releases wrote."""
