"""A step's result is already compressed, or will not compress, and is read once."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("runs", "0002_portfolio_simulation")]

    operations = [
        migrations.RunSQL(
            "ALTER TABLE runs_step ALTER result SET STORAGE EXTERNAL",
            "ALTER TABLE runs_step ALTER result SET STORAGE EXTENDED",
        )
    ]
