"""The command line and the embedded servers. Nothing here imports Django until a command needs it."""
