"""Backups: every table's rows and the secret key in one file. The tables themselves come from the migrations.

pg_dump is not used: it must match the server's version, and the one in the embedded server's wheel has no TLS.
"""
