
## Lists

export-list-users = Users
export-list-members = Members
export-list-invitations = Invitations
export-list-teams = Teams
export-list-access-reviews = Access reviews
export-list-access-review-members = Members under review
export-list-roles = Roles
export-list-permission-holders = Holders of a permission
export-list-tenants = Tenants
export-list-clients = Applications
export-list-registration-tokens = Registration tokens
export-list-modules = Modules
export-list-upstreams = Sign-in providers
export-list-api-keys = API keys
export-list-webhooks = Webhooks
export-list-webhook-deliveries = Deliveries of a webhook
export-list-notification-rules = Notification rules
export-list-audit = Audit log
export-list-deliveries = Mail and SMS sent
export-list-jobs = Failed jobs
export-list-duplicates = Likely duplicates
export-list-accounts-without-tenant = Accounts with no tenant
export-list-unused-accounts = Unused accounts
export-list-incomplete-accounts = Incomplete accounts
export-list-old-invitations = Old invitations

## export_parts.html

export-list = List
export-all-pages = The file holds every page of this list, as it is filtered now.
export-on-a-schedule = Mail it on a schedule
export-close = Close
export-stopped-not_allowed = The admin who last changed it may no longer see this list.
export-stopped-too_large = The list is too large to be mailed.

## exports.html

export-of-lists = A list as a file, now or by mail on a schedule. Each export is recorded in the audit log.
export-filters = Filters
export-no-filter = None. To narrow a list, filter it on its own page and choose Export there.
export-columns = Columns
export-schedule-of-list = When a period ends, the list is mailed as it then stands. That stops if you lose the right to see it.
export-schedule-of-log = When a period ends, its entries are mailed. That stops if you lose the right to see them.
export-nothing = Nothing to export
export-nothing-why = Your roles open none of the lists.

## Mail

kind-list-export = Scheduled export of a list
mail-list-export-subject = { $product } export, { $period }
mail-list-export-body = The list of { $period } is attached.
mail-list-export-note = An administrator has scheduled this export. It may hold personal data.
