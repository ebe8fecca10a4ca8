"""Tells credentials by their names and their looks."""

import re
from collections.abc import Iterator

_SECRET_WORD = re.compile(
    rb".*(TOKEN|SECRETS?|PASSWORDS?|PASSWD|PASSPHRASE|(API|ACCESS|PRIVATE|SECRET)KEY)\d*"
    rb"|PASS|CREDS|CREDENTIALS?|AUTH|AUTHORIZATION|BEARER|COOKIE|PAT|JWT|WEBHOOK"
)
_NAMES_A_PLACE = (b"FILE", b"PATH", b"DIR", b"SOCK", b"CREDENTIALS")
_HARMLESS_VALUES = (b"", b"0", b"1", b"true", b"false", b"yes", b"no", b"on", b"off", b"none")
_SHORTEST_KEY = 12  # SORT_KEY=station is none.
_KINDS_OF_KEY = {b"API", b"ACCESS", b"PRIVATE", b"LICENSE", b"ENCRYPTION", b"SIGNING"}
_SECRET_VALUE = re.compile(
    rb"://[^/@\s:]*:(?P<password>[^/@\s]+)@|PRIVATE KEY-----|Bearer \S{8}|(?i:password)=[^\s;&]"
    rb"|(?<![\w/.-])(gh[pousr]_|github_pat_|glpat-|hf_|sk-|xox[abprs]-|pypi-|sch_|AKIA|ASIA|AIza|eyJ)"
    rb"(?=[\w-]*\d)[\w-]{16,}"
)
_SECRET_PATH = re.compile(
    rb"/\.(ssh|aws|gnupg|kube|azure|password-store|globus|config/(gcloud|gh|hub|rclone))(/|\Z)"
    rb"|/\.local/share/(python_)?keyrings?/|\A/etc/(g?shadow-?|ssh/.*_key|krb5\.keytab)\Z"
    rb"|/([._]netrc|\.env(rc|\.(?!example|sample|template)[^/]+)?|[^/]+\.env|\.Renviron|\.pgpass"
    rb"|\.my\.cnf|\.git-credentials|\.pypirc|\.npmrc|\.cdsapirc|\.s3cfg|\.boto|\.Xauthority"
    rb"|\.vault-token|\.httr-oauth|\.docker/config\.json|huggingface/(stored_)?tokens?|kaggle\.json"
    rb"|\.?(credentials|secrets?|client_secret[^/]*)(\.(json|ya?ml|toml|ini|txt))?"
    rb"|id_(rsa|dsa|ecdsa|ed25519)|krb5cc_[^/]*|x509up_u\d+|[^/]+\.(p12|pfx))\Z"
)
_SETTING = re.compile(
    rb"""(?P<name>[A-Za-z_][\w.-]*)["']?[ \t]*[=: \t][ \t]*["']?(?=(?P<value>[^\s"',]+))"""
)


def is_secret_variable(name: bytes, value: bytes) -> bool:
    if value.lower() in _HARMLESS_VALUES:
        return False
    if _SECRET_VALUE.search(value):
        return True
    words = re.split(rb"[^A-Z0-9]+", re.sub(rb"(?<=[a-z])(?=[A-Z])", b"_", name).upper())
    if words[-1] in _NAMES_A_PLACE and value.startswith((b"/", b"~", b"./")):
        return False
    is_key = b"KEY" in words and (
        len(value) >= _SHORTEST_KEY or not _KINDS_OF_KEY.isdisjoint(words)
    )
    return is_key or b"PWD" in words[1:] or any(map(_SECRET_WORD.fullmatch, words))


def telling_parts(value: bytes) -> list[bytes]:
    """What to look for elsewhere: of an address with a password, the password too."""
    found = _SECRET_VALUE.search(value)
    return [value, found["password"]] if found and found["password"] else [value]


def is_secret_path(path: bytes) -> bool:
    return _SECRET_PATH.search(path) is not None


def is_private_key(start: bytes) -> bool:
    return re.search(rb"-----BEGIN [A-Z ]*PRIVATE KEY-----(\r?\n|\\n)", start) is not None


def secrets_in(text: bytes) -> Iterator[bytes]:
    """The values in a file of credentials."""
    for setting in _SETTING.finditer(text):
        if is_secret_variable(setting["name"], setting["value"]):
            yield from telling_parts(setting["value"])
