"""The app for Celery's own tools, as in `celery -A heatweave_worker inspect active`. Reads HEATWEAVE_REDIS_URL."""

import os

from heatweave_worker.broker import celery_app
from heatweave_worker.settings import DEFAULT_REDIS_URL

app = celery_app(os.environ.get("HEATWEAVE_REDIS_URL", DEFAULT_REDIS_URL))
