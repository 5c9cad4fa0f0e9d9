"""The product's settings, with a password hash that costs nothing."""

from clregister.site.settings import *  # noqa: F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
