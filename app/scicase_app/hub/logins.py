"""Checks a password, but not too often."""

from datetime import timedelta

from django.contrib.auth import authenticate
from django.db.models import Q
from django.http import HttpRequest
from django.utils import timezone

from scicase.frontend.text import printable
from scicase_app.hub.errors import TooOftenError, UnknownCallerError
from scicase_app.hub.models import Account, LoginAttempt

WINDOW = timedelta(minutes=15)
# A stranger elsewhere needs many addresses to lock an owner out.
_MOST_OF_A_PAIR, _MOST_OF_AN_ADDRESS, _MOST_OF_A_NAME = 5, 30, 100


def verified(request: HttpRequest, name: str, password: str) -> Account:
    name, address = printable(name.strip().lower())[:40], request.META["REMOTE_ADDR"][:64]
    # Noted first, so that tries at the same moment count each other.
    attempt = LoginAttempt.objects.create(name=name, address=address)
    recent = LoginAttempt.objects.filter(made__gt=timezone.now() - WINDOW)
    limits = {
        Q(name=name, address=address): _MOST_OF_A_PAIR,
        Q(address=address): _MOST_OF_AN_ADDRESS,
        Q(name=name): _MOST_OF_A_NAME,
    }
    if any(recent.filter(whose).count() > most for whose, most in limits.items()):
        attempt.delete()
        raise TooOftenError("There have been too many wrong passwords.", "Try again in 15 minutes.")
    account = authenticate(request, username=name, password=password)
    if account is None:
        remedy = "The hub's administrator can give you a new password."
        raise UnknownCallerError("The name or the password is wrong.", remedy)
    recent.filter(name=name, address=address).delete()
    return account
