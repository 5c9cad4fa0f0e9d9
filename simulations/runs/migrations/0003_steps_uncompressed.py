"""Steps' results and scenarios hardly compress, and compressing each row's working would hold up a large run."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("runs", "0002_portfolio_simulation")]

    operations = [
        migrations.RunSQL(
            f"ALTER TABLE runs_{table} ALTER {column} SET STORAGE EXTERNAL",
            f"ALTER TABLE runs_{table} ALTER {column} SET STORAGE EXTENDED",
        )
        for table, column in (("step", "result"), ("storedscenarios", "arrays"), ("runliability", "working"))
    ]
