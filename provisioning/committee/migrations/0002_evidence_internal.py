from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("committee", "0001_initial")]

    operations = [migrations.AddField("evidence", "internal", models.BooleanField(default=False))]
