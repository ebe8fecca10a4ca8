"""Django's settings, as far as they are the same for every hub. `configuring` adds the rest."""

import os

from scicase_app.hub.options import Options

HUB = Options("")
LARGEST_BODY = 128 << 20

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "scicase_app.hub",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "scicase_app.hub.middleware.Guard",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
]
ROOT_URLCONF = "scicase_app.hub.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [os.path.join(os.path.dirname(__file__), "templates")],
        "OPTIONS": {
            "builtins": ["scicase_app.hub.pages.filters"],
            "context_processors": ["scicase_app.hub.pages.visitors.context"],
        },
    }
]
AUTH_USER_MODEL = "hub.Account"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
CSRF_FAILURE_VIEW = "scicase_app.hub.refusals.stale_form"
CSRF_COOKIE_HTTPONLY = True
DATA_UPLOAD_MAX_MEMORY_SIZE = LARGEST_BODY
LOGGING_CONFIG = None
TIME_ZONE = "UTC"
USE_I18N = False
