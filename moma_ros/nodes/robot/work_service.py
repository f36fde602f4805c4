"""The user's service that does the work at a stop."""

from typing import Any

from rclpy.node import Node

from moma_ros.srv import WorkAtStop
from moma_ros.work.task import Task, stop_name

_MOST_CHARACTERS = 200  # Of a message, since it goes into the team's record.


class WorkService:
    def __init__(self, node: Node, name: str):
        self._client = node.create_client(WorkAtStop, name)
        self._call: Any = None
        self.name = name

    def lack(self) -> str:
        is_served = self._client.service_is_ready()
        return "" if is_served else f"nothing serves {self.name}, of the type WorkAtStop"

    def begin(self, task: Task) -> None:
        if self._call:
            self._client.remove_pending_request(self._call)
        stop = task.stops_done
        place = stop_name(task.via[stop])
        request = WorkAtStop.Request(task=task.name, stop=stop, stops=len(task.via), place=place)
        self._call = self._client.call_async(request)

    def answer(self) -> tuple[bool, str] | None:
        if not self._call.done():
            return None
        response = self._call.result()
        message = response.message[:_MOST_CHARACTERS]
        return response.success, "".join(each if each.isprintable() else " " for each in message)
