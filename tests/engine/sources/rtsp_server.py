"""Serves an H.264 Matroska file on loopback. Run by the system's Python, which has GStreamer's bindings.

Arguments: the file, the port (0 for a free one), the user, the password, `basic` or `digest`, and for TLS a
certificate, whose key lies beside it. Prints the port.
"""

import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import Gio, GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

path, port, user, password, method, *certificate = sys.argv[1:]
Gst.init(None)

factory = GstRtspServer.RTSPMediaFactory()
factory.set_launch(f'( filesrc location="{path}" ! matroskademux ! rtph264pay name=pay0 pt=96 )')
permissions = GstRtspServer.RTSPPermissions()
for permission in ("media.factory.access", "media.factory.construct"):
    permissions.add_permission_for_role("viewer", permission, True)
factory.set_permissions(permissions)

token = GstRtspServer.RTSPToken()
token.set_string("media.factory.role", "viewer")
auth = GstRtspServer.RTSPAuth()
if method == "digest":
    auth.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
    auth.add_digest(user, password, token)
else:
    auth.add_basic(GstRtspServer.RTSPAuth.make_basic(user, password), token)
if certificate:
    auth.set_tls_certificate(Gio.TlsCertificate.new_from_files(certificate[0], certificate[0].replace(".pem", ".key")))

server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
server.set_auth(auth)
server.get_mount_points().add_factory("/ward", factory)
server.attach(None)
print(server.get_bound_port(), flush=True)
GLib.MainLoop().run()
