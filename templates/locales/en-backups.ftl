
## Backups

maintenance-title = Back in a moment
maintenance-body = Sign-in is paused for maintenance. Nothing is wrong with your account; try again shortly.

kind-backup-notice = Notice about backups
mail-backup-notice-subject = { $product }: { $event }
mail-backup-notice-body = { $event }, at { $time }. The entry in the audit log has the details.
mail-backup-notice-action = Open the entry
mail-backup-notice-note = Every instance admin is told of a failed backup, and of each restore.

job-back_up = Make the scheduled backup
party-backup = Backup
news-backup-deleted = The backup is deleted.
news-backup-uploaded = The archive has passed a trial restore, and is in the list.

backups-lead = Encrypted archives of the whole instance.
backups-make = Back up now
backups-made = The backup is made, and has passed a trial restore.
backups-still-running = The backup is still being made. It will appear in this list.
backups-last-failed = The last backup failed:
backups-overdue = The scheduled backup is overdue.
backups-keep-the-key = Keep a copy of the master key somewhere else.
backups-key-is-not-inside = No backup opens without it, and none contains it. It is the file keys/master.key on the server, or the setting WARDKEY_MASTER_KEY.
backups-key-fingerprint = Fingerprint of the key
backups-location = Stored in
backups-schedule = Schedule
backups-every = Every { $interval }, kept for { $keep }; one a day kept for { $daily }
backups-size = Size
backups-kilobytes = { $count } kB
backups-megabytes = { $count } MB
backups-kind-scheduled = Scheduled
backups-kind-daily = Daily
backups-kind-manual = On request
backups-kind-uploaded = Uploaded
backups-kind-upgrade = Before an upgrade
backups-kind-safety = Before a restore
backups-kind-unproved = Failed its trial
backups-other-key = Another master key
backups-delete-warning = This backup will be gone for good.
backups-none = No backups yet
backups-none-hint = Scheduled backups appear here, and those that you make or upload.
backups-upload-title = Upload a backup
backups-archive = Archive
backups-upload-hint = Made under this master key, and up to 4 GiB. Uploading restores nothing.
backups-upload = Upload

backups-restore = Restore
backups-restore-title = Restore a backup
backups-restore-steps = Wardkey tries the archive, pauses sign-in, and backs up what is here now. Then it restores all or nothing, and tells every instance admin.
backups-restore-effects = Accounts, passwords, roles and API keys go back to that time, also those that were removed since. Everyone is signed out, you too, and every link and token ends. The audit log stays.
backups-only-part = Restore only members, roles and settings
backups-only-tenant = Only this tenant
backups-only-tenant-hint = Its id, also if it was deleted. That restores its members, roles and settings, and signs nobody out. Leave it empty to restore everything.
backups-skip-safety = Restore without a safety backup
backups-skip-safety-hint = What is here now will be lost for good.
backups-confirm = I understand that the changes since this backup are undone.

backups-restoring = The restore is still running
backups-restore-goes-on = It goes on without this page. Every instance admin is told when it ends, and the audit log lists what it brought back.
backups-restored = The backup is restored
backups-restored-all = Everything is as it was on { $time }. Everyone has been signed out.
backups-restored-tenant = The tenant { $tenant } is as it was on { $time }.
backups-safety-made = What it replaced is in the list of backups, marked “Before a restore”.
backups-log-adopted = The audit log is now the archive’s, followed by this instance’s own entries.
backups-users-back = Users brought back: { $count }
backups-keys-back = API keys brought back: { $count }
backups-check-them = Check whether each of them should have access.
backups-was-absent = Had no account
backups-was-inactive = Was deactivated
backups-was-no_admin = Was no longer an admin
backups-was-no_member = Was no longer a member
backups-instance-admin = Instance admin
backups-left-out = Not brought back
backups-onward = Continue to the backups
