"""Django's settings. Whatever differs between installations comes from the environment."""

import gc
import os
from importlib.util import find_spec
from pathlib import Path

import django_stubs_ext
import environ
from celery.schedules import crontab
from csp.constants import NONE, SELF, UNSAFE_INLINE
from django.core.exceptions import ImproperlyConfigured
from django.utils.translation import gettext_lazy

# Django and the numerics hold a great many objects, which the collector would otherwise go through again and again.
gc.set_threshold(50_000, 20, 20)
django_stubs_ext.monkeypatch()
env = environ.Env()


def _whole(name: str, default: int, least: int = 0) -> int:
    """A whole number from the environment. Blank, as Compose passes an unset variable, means the default."""
    text = env.str(name, default="").strip() or str(default)
    if not (text.isascii() and text.isdigit() and least <= int(text) <= 10**6):
        raise ImproperlyConfigured(f"{name} must be a whole number from {least} to 1000000, not {text!r}.")
    return int(text)


_HERE = Path(__file__).resolve().parent
# The wheel carries templates and static files beside this module; a checkout has them at its top.
_ASSETS = _HERE if (_HERE / "templates").is_dir() else _HERE.parent.parent
_PLOTLY = find_spec("plotly")
assert _PLOTLY is not None
assert _PLOTLY.origin is not None

DEBUG = False
SECRET_KEY = env.str("CLREGISTER_SECRET_KEY", default="")
ALLOWED_HOSTS = env.list("CLREGISTER_ALLOWED_HOSTS", default=["localhost", "127.0.0.1", "[::1]"])
ROOT_URLCONF = "clregister.site.urls"
WSGI_APPLICATION = "clregister.site.wsgi.application"

# In the order in which their pages stand within a section of the navigation.
APPS_WITH_PAGES = [
    "clregister.accounts",
    "clregister.register",
    "clregister.imports",
    "clregister.credit",
    "clregister.risk",
    "simulations.runs",
    "simulations.studies.companies",
    "simulations.studies.alpha",
    "clregister.economy",
    "simulations.studies.disasters",
    "provisioning.desk",
    "provisioning.ledger",
    "provisioning.fees",
    "provisioning.collection",
    "provisioning.reports",
    "provisioning.statements",
    "provisioning.planning",
    "provisioning.committee",
    "clregister.reference",
    "clregister.integration",
    "clregister.operations",
]
INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.postgres",
    "django.forms",
    "bulma",
    "csp",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "pgtrigger",
    "rest_framework",
    "clregister.common",
    *APPS_WITH_PAGES,
    "provisioning.demo",
]

MIDDLEWARE = [
    "clregister.operations.middleware.identify",
    "clregister.operations.middleware.readiness",
    "clregister.common.middleware.health_check",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "clregister.common.middleware.keep_private",
    "django.middleware.http.ConditionalGetMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "clregister.accounts.signin.sessions.guard",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "clregister.site.navigation.navigation",
            ],
            "builtins": [
                "django.templatetags.i18n",
                "clregister.common.templatetags.figures",
                "clregister.common.templatetags.parts",
            ],
        },
    }
]
FILTERS_EMPTY_CHOICE_LABEL = gettext_lazy("All")
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"

DATABASES = {"default": env.db_url("DATABASE_URL", default="postgres:///clregister")}
DATABASES["default"].update(CONN_MAX_AGE=60, CONN_HEALTH_CHECKS=True)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["clregister.accounts.signin.lockout.Backend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = "overview"
LOGOUT_REDIRECT_URL = "sign-in"
SESSION_COOKIE_AGE = 12 * 60 * 60
CSRF_COOKIE_HTTPONLY = True
CSRF_FAILURE_VIEW = "clregister.common.failures.csrf_failure"

IDLE_MINUTES = _whole("CLREGISTER_IDLE_MINUTES", 30, least=2)
LOCKOUT_ATTEMPTS = _whole("CLREGISTER_LOCKOUT_ATTEMPTS", 5, least=1)
LOCKOUT_MINUTES = _whole("CLREGISTER_LOCKOUT_MINUTES", 15, least=1)
# API requests a minute, for each token and for each signed-in user. 0 means no limit.
RATE_LIMIT = _whole("CLREGISTER_RATE_LIMIT", 12_000)

OIDC_ISSUER = env.str("CLREGISTER_OIDC_ISSUER", default="")
OIDC_CLIENT_ID = env.str("CLREGISTER_OIDC_CLIENT_ID", default="")
# Not through `env`, which takes a value that starts with $ for the name of another variable.
OIDC_CLIENT_SECRET = os.environ.get("CLREGISTER_OIDC_CLIENT_SECRET", "")
OIDC_NAME = env.str("CLREGISTER_OIDC_NAME", default="")
if OIDC_ISSUER and not (OIDC_CLIENT_ID and OIDC_CLIENT_SECRET):
    raise ImproperlyConfigured("CLREGISTER_OIDC_ISSUER needs CLREGISTER_OIDC_CLIENT_ID and _CLIENT_SECRET.")

if env.bool("CLREGISTER_HTTPS", default=False):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_HSTS_SECONDS = 365 * 24 * 60 * 60
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = bool(_whole("CLREGISTER_HSTS_SUBDOMAINS", 1))

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "style-src": [SELF, UNSAFE_INLINE],  # Plotly styles its charts inline.
        "img-src": [SELF, "data:", "blob:"],
        "object-src": [NONE],
        "base-uri": [NONE],
        "form-action": [SELF],
        "frame-ancestors": [NONE],
    }
}

# A century of monthly payments, typed into a grid, is several thousand inputs.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000

LANGUAGE_CODE = env.str("CLREGISTER_LANGUAGE", default="en-gb")
TIME_ZONE = env.str("CLREGISTER_TIME_ZONE", default="UTC")
USE_TZ = True

STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static", ("plotly", Path(_PLOTLY.origin).parent / "package_data")]
WHITENOISE_USE_FINDERS = True

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "clregister.accounts.authentication.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_THROTTLE_CLASSES": ["clregister.accounts.rate_limit.RateLimit"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["clregister.common.protocol.ExactJSONParser"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "clregister.common.protocol.Pages",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "clregister.common.protocol.answer_exception",
    "TEST_REQUEST_DEFAULT_FORMAT": "json",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "clregister",
    "DESCRIPTION": "A government's contingent liabilities. Money is a decimal string; a name ending in "
    "`_percent` holds percent, and any other rate or probability is a fraction.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": ["clregister.register.api.allow_overlap", "clregister.integration.examples.add_examples"],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None, "docExpansion": "none"},
}

_REDIS_URL = env.str("REDIS_URL", default="redis://127.0.0.1:6379/0")
if _REDIS_URL.startswith("unix://"):
    _REDIS_URL = "redis+socket" + _REDIS_URL.removeprefix("unix").replace("?db=", "?virtual_host=")
CELERY_BROKER_URL = _REDIS_URL
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
# The sweep sends lost work again, so Redis need not track the messages that a worker holds. If it does, a worker that
# loses the broker in mid-job crashes as it tries to hand its message back.
CELERY_BROKER_TRANSPORT_OPTIONS = {"ack_emulation": False, "socket_connect_timeout": 2, "socket_timeout": 5}
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_REJECT_ON_WORKER_LOST = True
CELERY_TASK_TIME_LIMIT = 60 * 60
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_BEAT_SCHEDULE = {
    "sweep": {"task": "clregister.common.tasks.sweep", "schedule": 10, "options": {"expires": 10}},
    "hourly": {"task": "clregister.common.tasks.hourly", "schedule": crontab(minute=5), "options": {"expires": 3000}},
}

# Mail is sent only where a server is named. Links in it start with the site's address.
EMAIL_ENABLED = bool(env.str("EMAIL_URL", default=""))
vars().update(env.email_url_config(env.str("EMAIL_URL", default="") or "dummymail://"))
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = env.str("CLREGISTER_EMAIL_FROM", default="clregister@localhost")
SITE_URL = env.str("CLREGISTER_SITE_URL", default="").rstrip("/")

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"()": "clregister.operations.logs.Formatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django.request": {"level": "ERROR"},
        "clregister.requests": {"level": "INFO"},
        "clregister.jobs": {"level": "INFO"},
    },
}
