"""Signing in: passwords and lock-out, the second factor, single sign-on, resets and sessions."""
