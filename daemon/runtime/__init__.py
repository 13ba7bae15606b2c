"""What any long command needs of its process: logs, threads, memory, stopping and warm-up."""
