"""Logs to the socket that the first argument names, as an application does with fluent-logger."""

import logging
import sys

from fluent import handler, sender

socket = "unix://" + sys.argv[1]

seconds = sender.FluentSender("app", host=socket)
assert seconds.emit_with_time("order", 1700000000, {"n": 0, "id": 2**53 + 1, "total": 30.0, "text": "支付 🎉"})
for n in range(3, 1000):
    assert seconds.emit("bulk", {"n": n})
seconds.close()

precise = sender.FluentSender("app", host=socket, nanosecond_precision=True)
assert precise.emit_with_time("order", 1700000000.25, {"n": 1, "raw": b"\xff\x00", "by_id": {7: "a"}})
precise.close()

through_logging = handler.FluentHandler("app.log", host=socket)
through_logging.setFormatter(handler.FluentRecordFormatter({"level_name": "%(levelname)s"}))
logging.getLogger().addHandler(through_logging)
logging.warning({"n": 2})
through_logging.close()
