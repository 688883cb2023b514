"""The Celery application, as both workers and launchers set it up."""

from celery import Celery

from covey_uav.broker import celery_settings

FLY = "covey.fly_squadron"
# A queue of their own, so that squadrons never wait behind other tasks.
SQUADRON_QUEUE = "covey.squadrons"
DEFAULT_QUEUE = "covey.tasks"


def make_app(broker_url: str) -> Celery:
    app = Celery("covey_uav", set_as_current=False, fixups=[])
    app.conf.update(
        celery_settings(broker_url),
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        accept_content=["json"],
        result_accept_content=["json"],
        task_serializer="json",
        result_serializer="json",
        task_ignore_result=True,
        task_default_queue=DEFAULT_QUEUE,
        task_routes={FLY: {"queue": SQUADRON_QUEUE}},
        # A flight outlasts any visibility timeout, so its message is acknowledged at once, and the
        # roster sees to it that a dead worker's squadrons fly again.
        task_acks_late=False,
        task_reject_on_worker_lost=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
    )
    return app
