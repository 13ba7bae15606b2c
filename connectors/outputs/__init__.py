"""What the daemon tells others: new snapshots, and the records that it rejected."""
