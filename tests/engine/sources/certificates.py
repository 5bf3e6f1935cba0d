"""Certificates as cameras have them."""

import shutil
import ssl
import subprocess

from tests.support import require


def issue(folder, name, address=None, issuer=None):
    """The path of a new certificate, with its key beside it. Without an `issuer` it is self-signed."""
    require(shutil.which("openssl"), "openssl")
    path = folder / f"{len(list(folder.glob('*.pem')))}.pem"
    words = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    words += ["-subj", f"/CN={name}", "-out", path, "-keyout", path.with_suffix(".key")]
    if address:
        words += ["-addext", f"subjectAltName={address}"]
    if issuer:
        words += ["-CA", issuer, "-CAkey", issuer.with_suffix(".key"), "-addext", "basicConstraints=CA:FALSE"]
    subprocess.run(words, check=True, capture_output=True)
    return path


def serving(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))
    return context
