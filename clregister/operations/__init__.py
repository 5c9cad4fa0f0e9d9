"""Running the installation: backups, readiness, logs, and the status of workers and queues."""
