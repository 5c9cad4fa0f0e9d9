"""The installation's status and its backups, for administrators and their monitoring."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common.api import Endpoint, Readable
from clregister.common.roles import Permission
from clregister.operations.backups import backup_request
from clregister.operations.models import Backup, Pulse
from clregister.operations.status import Failure, InstallationStatus, Queue, status_of


class BackupSerializer(serializers.ModelSerializer[Backup]):
    class Meta:
        model = Backup
        fields = ["id", "occasion", "status", "error", "file", "size", "requested_by", "created_at", "finished_at"]
        read_only_fields = fields


class PulseSerializer(serializers.ModelSerializer[Pulse]):
    alive = serializers.BooleanField(help_text="Whether it was heard from in the last 45 seconds.")

    class Meta:
        model = Pulse
        fields = ["service", "host", "process", "capacity", "seen_at", "alive"]


class WorkQueueSerializer(serializers.Serializer[Queue]):
    kind = serializers.CharField()
    waiting = serializers.IntegerField()
    running = serializers.IntegerField()
    failed = serializers.IntegerField(help_text="Of those asked for in the last seven days.")
    oldest = serializers.DateTimeField(allow_null=True, help_text="When the oldest unfinished one was asked for.")


class FailedWorkSerializer(serializers.Serializer[Failure]):
    kind = serializers.CharField()
    id = serializers.IntegerField()
    requested_by = serializers.CharField()
    created_at = serializers.DateTimeField()
    error = serializers.CharField(allow_null=True, help_text="Null if it may quote records that you may not read.")


class InstallationStatusSerializer(serializers.Serializer[InstallationStatus]):
    problems = serializers.ListField(child=serializers.CharField(), help_text="Empty when all is well.")
    version = serializers.CharField()
    database_size = serializers.IntegerField(help_text="In bytes.")
    queued_messages = serializers.IntegerField(allow_null=True, help_text="Null if the broker does not answer.")
    services = PulseSerializer(many=True)
    queues = WorkQueueSerializer(many=True)
    failures = FailedWorkSerializer(many=True)
    last_backup = BackupSerializer(allow_null=True)
    backup_folder = serializers.CharField()
    backup_hours = serializers.IntegerField(help_text="Between scheduled backups, or 0 if there are none.")
    backups_kept = serializers.IntegerField()


class StatusEndpoint(Endpoint):
    """Workers, the scheduler, queues, failed jobs and the last backup."""

    serializer_class = InstallationStatusSerializer
    read_permission = Permission.ADMINISTER

    def retrieve(self, request: Request) -> Response:
        return self.answer(status_of(self.actor))


class BackupEndpoint(Readable[Backup]):
    """The backups that were made or tried. Their files stay on the server."""

    queryset = Backup.objects.all()
    serializer_class = BackupSerializer
    read_permission = write_permission = Permission.ADMINISTER

    @extend_schema(request=None, responses={202: BackupSerializer})
    def create(self, request: Request) -> Response:
        """Have a worker make a backup now."""
        return self.answer(backup_request(self.actor), 202)
