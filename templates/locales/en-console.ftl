## Names that a page puts together

state-active = Active
state-deactivated = Deactivated
state-pending = Waiting
state-visitor = Visitor
state-locked = Locked
state-disabled = Disabled
state-open = Open
state-closed = Closed
state-accepted = Accepted
state-revoked = Revoked
state-expired = Expired
state-confirmed = Confirmed
state-removed = Removed
state-queued = Queued
state-delivered = Delivered
state-sent = Sent
state-retrying = Retrying
state-failed = Failed
state-warning = Warning
state-next = Next
state-signing = Signing
state-retired = Retired
state-withdrawn = Withdrawn

factor-name-passkey = Passkey
factor-name-totp = Authenticator app
factor-name-sms = SMS
channel-mail = By mail
channel-sms = By SMS
channel-console = In the console

reach-tenant = All
reach-region = Region
reach-team = Team
reach-assigned = Assigned
reach-own = Own
verb-view = view
verb-manage = manage
verb-assign = assign
area-iam-api_keys = API keys
area-iam-audit = Audit log
area-iam-imports = Imports
area-iam-invitations = Invitations
area-iam-members = Members
area-iam-overrides = Adjustments of roles
area-iam-roles = Roles
area-iam-settings = Settings
area-iam-teams = Teams
area-iam-upstreams = Sign-in providers
area-iam-webhooks = Webhooks

reason-instance_admin = An instance admin holds every permission.
reason-role = The role { $role } gives it.
reason-override_grant = This tenant adds it to the role { $role }.
reason-override_revoke = This tenant withholds it from the role { $role }.

party-anonymous = Someone unknown
party-system = Wardkey
party-command_line = Command line
party-setup = Set-up page
party-user = An erased user
party-client = Application
party-api_key = API key
party-role = Role
party-tenant = Tenant
party-module = Module
party-upstream = Sign-in provider
party-invitation = Invitation
party-grant = Authorization
party-webhook = Webhook
party-notification_rule = Notification rule
party-export_schedule = Scheduled export
party-access_review = Access review
party-mail_template = Mail template
party-job = Job

job-send_message = Send a mail or SMS
job-deliver_webhook = Deliver a webhook
job-erase_person = Erase a person from the audit log
job-sweep = Clear away what has expired
job-sweep_visitors = Delete demo visitors
job-maintain_keys = Rotate signing keys
job-archive_audit = Archive the audit log
job-mail_exports = Mail scheduled exports

## What has just been done

news-saved = Saved.
news-created = Created.
news-deleted = Deleted.
news-revoked = Revoked.
news-queued = It is queued, and runs in a moment.
news-read = All are marked as read.
news-bulk = Done for all the selected users.
news-user-created = The user is created.
news-approved = Approved. They can sign in now.
news-activated = Reactivated, with the access that they had.
news-deactivated = Deactivated, and signed out everywhere.
news-unlocked = Unlocked.
news-signed-out = Signed out everywhere.
news-reset-link = A new link is issued. Earlier ones no longer work.
news-factor-removed = The factor is removed.
news-erased = The user is erased.
news-moved = Moved.
news-membership-ended = The membership has ended.
news-invited = The invitation is ready.
news-review-opened = The review has begun.
news-decided = Recorded.
news-review-closed = The review is closed.
news-role-created = The role is created. Now choose what it may do.
news-tenant-created = Created. It can have members now.
news-client-created = The application is connected.
news-secret-rotated = There is a new secret.
news-keys-rotated = The keys are rotated.
news-reverted = Reverted, as a new entry.
news-template-reset = The standard wording is back.
news-applied = The file is applied.

## Kinds of mail

kind-invitation = Invitation
kind-sign-up = Confirming a sign-up
kind-already-registered = Sign-up with a known address
kind-approved = Account approved
kind-magic-link = Sign-in link
kind-identity = Code to link a provider
kind-locked = Account locked
kind-suspended = Account suspended
kind-codes-locked = Too many wrong codes
kind-reset = Forgotten password
kind-reset-by-admin = Reset link from an admin
kind-set-password = Welcome link
kind-set-passkey = Link to set up a passkey
kind-password-changed = Password changed
kind-credentials-cleared = Earlier credentials removed
kind-confirm-email = Confirming an address
kind-email-changed = Address changed
kind-factor-required = Second factor required
kind-factor-added = Second factor added
kind-factor-removed = Second factor removed
kind-recovery-code-used = Recovery code used
kind-recovery-codes-replaced = New recovery codes
kind-provider-linked = Provider linked
kind-provider-unlinked = Provider unlinked
kind-role-changed = Roles changed
kind-deactivated = Account deactivated
kind-member-deactivated = Deactivation, to the manager
kind-notification = Notification
kind-audit-export = Scheduled audit export

## Types of event

events-sign_in = Sign-in and security
events-accounts = Accounts
events-access = Members and roles
events-integrations = Applications and keys
events-data = Imports, exports and backups
events-settings = Settings

type-login_success = Signed in
type-login_failure = Sign-in failed
type-logout = Signed out
type-session_expired = Session expired
type-step_up = Second factor given
type-account_locked = Account locked
type-account_unlocked = Account unlocked
type-password_reset_request = Reset link issued
type-password_changed = Password changed
type-2fa_enabled = Second factor added
type-2fa_disabled = Second factor removed
type-2fa_required = Second factor required
type-recovery_code_used = Recovery code used
type-recovery_codes_replaced = Recovery codes replaced
type-credentials_cleared = Credentials cleared
type-user_signed_out = Signed out everywhere
type-approval_requested = Approval requested
type-user_approved = User approved
type-user_activated = User reactivated
type-user_deactivated = User deactivated
type-user_deleted = User deleted
type-user_created = User created
type-user_updated = User changed
type-user_erased = Personal data erased
type-email_changed = Email address changed
type-email_verified = Email address verified
type-terms_accepted = Terms accepted
type-data_exported = Own data exported
type-device_trusted = Device trusted
type-device_forgotten = Device forgotten
type-identity_linked = Provider linked
type-identity_unlinked = Provider unlinked
type-consent_given = Consent given
type-access_withdrawn = Consent withdrawn
type-grant_revoked = Authorization revoked
type-access_token_revoked = Access token revoked
type-code_replayed = Sign-in code used twice
type-everyone_signed_out = Everyone signed out
type-refresh_token_reused = Refresh token used twice
type-member_added = Member added
type-member_updated = Membership changed
type-member_removed = Member removed
type-role_changed = Member’s roles changed
type-invitation_created = Invitation sent
type-invitation_resent = Invitation sent again
type-invitation_accepted = Invitation accepted
type-invitation_revoked = Invitation revoked
type-role_created = Role created
type-role_updated = Role edited
type-role_deleted = Role deleted
type-access_review_opened = Access review started
type-access_confirmed = Access confirmed in a review
type-access_removed = Access removed in a review
type-access_review_closed = Access review closed
type-client_created = Application connected
type-client_updated = Application changed
type-client_deleted = Application deleted
type-client_secret_changed = Application secret changed
type-registration_token_created = Registration token created
type-registration_token_revoked = Registration token revoked
type-module_created = Module created
type-module_updated = Module changed
type-module_deleted = Module deleted
type-upstream_created = Sign-in provider added
type-upstream_updated = Sign-in provider changed
type-upstream_deleted = Sign-in provider deleted
type-upstream_connection_changed = Sign-in provider’s secret changed
type-api_key_created = API key created
type-api_key_rotated = API key rotated
type-api_key_revoked = API key revoked
type-webhook_created = Webhook created
type-webhook_updated = Webhook changed
type-webhook_deleted = Webhook deleted
type-webhook_secret_changed = Webhook secret changed
type-webhook_tested = Webhook tested
type-webhook_replayed = Webhook delivery replayed
type-keys_created = Signing keys created
type-keys_rotated = Signing keys rotated
type-keys_retired = Signing keys retired
type-keys_revoked = Signing keys revoked
type-keys_deleted = Old signing keys deleted
type-master_key_rotated = Master key replaced
type-tenant_created = Tenant created
type-tenant_updated = Tenant changed
type-tenant_deleted = Tenant deleted
type-policy_updated = Policy changed
type-preset_adopted = Preset adopted
type-branding_updated = Branding changed
type-organisation_updated = Organisation profile changed
type-mail_template_updated = Mail template changed
type-mail_template_tested = Test mail sent
type-notification_rule_created = Notification rule created
type-notification_rule_updated = Notification rule changed
type-notification_rule_deleted = Notification rule deleted
type-export_schedule_created = Export scheduled
type-export_schedule_updated = Scheduled export changed
type-export_schedule_deleted = Scheduled export deleted
type-audit_exported = Audit log exported
type-audit_archived = Audit entries archived
type-directory_exported = Directory exported
type-import_started = Import started
type-import_finished = Import finished
type-import_failed = Import failed
type-list_exported = List exported
type-users_merged = Accounts merged
type-backup_created = Backup made
type-backup_failed = Backup failed
type-backup_downloaded = Backup downloaded
type-backup_uploaded = Backup uploaded
type-backup_deleted = Backup deleted
type-backup_restored = Backup restored
type-restore_failed = Restore failed
type-team_created = Team created
type-team_updated = Team changed
type-team_deleted = Team deleted
type-job_retried = Job retried
type-job_discarded = Job discarded

## layout.html

admin-overview = Overview
admin-users = Users
admin-invitations = Invitations
admin-access-reviews = Access reviews
admin-roles = Roles
admin-permissions = Permissions
admin-tenants = Tenants
admin-applications = Applications
admin-modules = Modules
admin-sign-in-providers = Sign-in providers
admin-api-keys = API keys
admin-webhooks = Webhooks
admin-audit-log = Audit log
admin-settings = Settings
admin-system = System
admin-nothing-was-changed = Nothing was changed.
admin-copy-this-secret-now = Copy this secret now. It cannot be shown again.
admin-skip-to-the-content = Skip to the content
admin-menu = Menu
admin-tenant = Tenant
admin-all-tenants = All tenants
admin-switch = Switch
admin-notifications = Notifications
admin-sections = Sections
admin-people = People
admin-access = Access
admin-integrations = Integrations
admin-teams-section = Teams
admin-imports-section = Import
admin-exports-section = Export
admin-cleanup-section = Clean-up
admin-backups-section = Backups
admin-data = Data
admin-administration = Administration

## parts.html

admin-organisation = Organisation
admin-branding = Branding
admin-policy = Policy
admin-mail = Mail
admin-directory-file = Directory file
admin-entries = Entries
admin-scheduled-exports = Scheduled exports
admin-integrity-and-archives = Integrity and archives
admin-health = Health
admin-failed-jobs = Failed jobs
admin-signing-keys = Signing keys
admin-first-page = First page
admin-next-page = Next page
admin-save = Save
admin-one-on-each-line = One on each line.
admin-last-day = Last day
admin-access-ends-by-itself = Access ends by itself after this day.
admin-department = Department
admin-region = Region
admin-manager = Manager
admin-the-email-address-of = The email address of another member.
admin-teams = Teams
admin-linked-record = Linked record
admin-the-id-of-their = The id of their own record in your applications.
admin-email-address = Email address
admin-full-name = Full name
admin-given-name = Given name
admin-family-name = Family name
admin-username = Username
admin-a-second-name-to = A second name to sign in with, such as a staff ID.
admin-phone = Phone
admin-date-of-birth = Date of birth
admin-language = Language
admin-street = Street
admin-town-or-city = Town or city
admin-postcode = Postcode
admin-state-or-county = State or county
admin-country = Country
admin-custom-attributes = Custom attributes
admin-one-on-each-line-written = One on each line, written as name = value.
admin-further-events = Further events
admin-patterns-hint = With commas between them. A star stands for any ending: * is every event, and billing.* all of that module.
admin-from-a-module = From a module
admin-pages-of-this-section = Pages of this section
admin-of-tenant-what-is = Of { $tenant }. What is left empty follows the instance.
admin-of-the-whole-instance = Of the whole instance. Switch to a tenant to change its own.
admin-never = Never
admin-no-role = No role
admin-none = None
admin-copied = Copied
admin-copy = Copy
admin-nothing-matches = Nothing matches
admin-try-fewer-filters-or = Try fewer filters or another spelling.
admin-search = Search
admin-pages-of-this-list = Pages of this list
admin-who-gains-and-who = Who gains and who loses
admin-users-text = { $count ->
    [one] { $count } user
   *[other] { $count } users
}
admin-gain = Gain
admin-lose = Lose
admin-nobody-would-gain-or = Nobody would gain or lose a permission.
admin-cancel = Cancel
admin-you-can-see-this = You can see this, but not change it.
admin-address-and-custom-attributes = Address and custom attributes
admin-events = Events
admin-reach-of-permission = Reach of { $permission }
admin-rule = Rule:
admin-time = Time
admin-event = Event
admin-by = By
admin-about = About
admin-ip-address = IP address

## api_key_new.html

admin-what-it-is-for = What it is for
admin-rights = Rights
admin-only-the-permissions-that = Only the permissions that I choose
admin-those-of-an-instance = Those of an instance admin
admin-the-key-works-only = The key works only as long as you hold these yourself.
admin-calls-per-minute = Calls per minute
admin-empty-for-the-policys = Empty for the policy’s limit.
admin-create = Create
admin-new-api-key = New API key

## api_keys.html

admin-instance-admin = Instance admin
admin-rotate = Rotate
admin-it-gets-a-new = It gets a new secret. The old one works for 24 hours more.
admin-revoke = Revoke
admin-whatever-uses-it-stops = Whatever uses it stops working at once.
admin-no-api-keys-yet = No API keys yet
admin-give-each-script-its = Give each script its own key, with only the permissions that it needs.
admin-with-a-key-a = With a key, a script can do what this console does.
admin-name = Name
admin-expires = Expires
admin-last-used = Last used
admin-actions = Actions
admin-the-old-secret-works = The old secret works until

## audit.html

admin-export = Export
admin-any-severity = Any severity
admin-every-sign-in-and = Every sign-in and every change. Times are in { $zone }.
admin-live = Live
admin-any-event = Any event
admin-about-email-address-or = About: email address or ID
admin-by-email-address-or = By: email address or ID
admin-more-filters = More filters
admin-from = From
admin-to = To
admin-part-of-a-type = Part of a type, or a module

## audit_entry.html

admin-revert = Revert
admin-the-earlier-values-come = The earlier values come back, as a new entry. This one stays in the log.
admin-reported-by-the-module = Reported by the module
admin-browser = Browser
admin-place-in-the-chain = Place in the chain
admin-field = Field
admin-before = Before
admin-after = After

## audit_integrity.html

admin-checkpoints-that-you-have = Checkpoints that you have kept
admin-without-any-edited-removed = Without any, edited, removed and reordered entries are still found.
admin-verify = Verify
admin-download = Download
admin-no-archives-yet = No archives yet
admin-entries-that-are-older = Entries that are older than the policy’s retention move here, compressed and encrypted.
admin-the-log-is-intact = The log is intact: { $entries ->
    [one] { $entries } entry was checked
   *[other] { $entries } entries were checked
}{ $archived ->
    [0] { "." }
   *[other] , { $archived } of them in archives.
}
admin-the-log-has-been = The log has been tampered with.
admin-checkpoint = Checkpoint
admin-it-vouches-for-the = { $count ->
    [one] It vouches for the first entry.
   *[other] It vouches for the first { $count } entries.
} Keep a copy elsewhere: with it, a later check shows whether the end of the log has been cut off.
admin-verify-the-log = Verify the log

## audit_schedules.html

admin-every-day = Every day
admin-every-week = Every week
admin-every-month = Every month
admin-resume = Resume
admin-pause = Pause
admin-delete = Delete
admin-no-more-exports-are = No more exports are mailed to these recipients.
admin-recipients = Recipients
admin-email-addresses-with-commas = Email addresses, with commas between them.
admin-when = When
admin-format = Format
admin-schedule = Schedule
admin-mail-is-off-on = Mail is off on this server, so nothing can be sent yet.
admin-status = Status
admin-schedule-an-export = Schedule an export
admin-each-period-is-mailed = Each period is mailed when it ends. With no event ticked, it holds them all.

## choose_tenant.html

admin-choose-a-tenant = Choose a tenant
admin-name-your-organisation = Name your organisation
admin-this-page-is-about = This page is about one tenant.
admin-people-are-members-of = People are members of an organisation, and hold their roles in it.
admin-name-of-your-organisation = Name of your organisation
admin-continue = Continue

## client.html

admin-nobody-can-sign-in = Nobody can sign in to it, and its tokens end.
admin-set-up-and-try = Set up and try
admin-home-page = Home page
admin-return-addresses = Return addresses
admin-where-people-are-sent = Where people are sent after signing in, one on each line. Its developers call them redirect URIs.
admin-return-addresses-after-signing = Return addresses after signing out
admin-modules-that-it-may = Modules that it may call
admin-it-learns-what-people = It learns what people may do in these. With none, it learns only who they are.
admin-role-ids = Role IDs
admin-ask-each-user-for = Ask each user for consent
admin-for-an-application-of = For an application of a third party.
admin-grant-types = Grant types
admin-client-authentication = Client authentication
admin-the-secret-sent-either = The secret, sent either way
admin-allowed-scopes = Allowed scopes
admin-eddsa-keys = Publish EdDSA keys too
admin-logo-address = Web address of its logo
admin-sign-in-starts-at = Address that starts a sign-in
admin-back-channel = Back-channel logout address
admin-front-channel = Front-channel logout address
admin-key-set-address = Address of its public keys
admin-key-set = Or its public keys, as a JWK set
admin-request-uris = Addresses of its request objects
admin-userinfo-algorithm = Userinfo algorithm
admin-unsigned = Unsigned JSON
admin-subject-type = User identifiers
admin-subjects-public = The same for all applications
admin-subjects-pairwise = Its own (pairwise)
admin-subjects-hint = After a change, it no longer recognises its users.
admin-sector = Sector identifier
admin-security-profile = Security profile
admin-no-profile = None
admin-must-push = It must push its requests (PAR)
admin-must-sign = It must sign its requests
admin-must-prove = Its tokens must be bound to a key (DPoP)
admin-self-registered = Registered itself
admin-self-registered-hint = This application registered itself and manages its own settings. Each user is asked for consent, and it gets only the modules that are open to such applications.
admin-open-to-self-registered = Open to applications that register themselves, such as AI assistants
admin-self-registration = Applications that register themselves
admin-who-can-register = Who can register an application
admin-registration-closed = Only admins
admin-registration-token = Whoever has a registration token
admin-registration-open = Anyone
admin-metadata-documents = An application can identify itself by a web address (MCP clients do)
admin-registration-tokens = Registration tokens
admin-registration-tokens-lead = With one of these, an application registers itself.
admin-registration-is-closed = Only admins can register applications now, so these tokens do nothing. The policy can open registration.
admin-uses-left = Uses left
admin-uses = Applications that it can register
admin-new-registration-token = New registration token
admin-registered-ones-stay = The applications that it has registered stay.
admin-with-spaces-between-them = With spaces between them. Empty allows all.
admin-id-token-algorithm = ID token algorithm
admin-access-token-algorithm = Access token algorithm
admin-open-to-demo-visitors = Open to demo visitors
admin-the-old-secret-stops = The old secret stops working
admin-in-24-hours = In 24 hours
admin-in-7-days = In 7 days
admin-at-once-because-it = At once, because it has leaked
admin-make-a-new-secret = Make a new secret
admin-its-own-roles-as = Its own roles, as a service
admin-for-its-developers = For its developers
admin-secret = Secret

## client_new.html

admin-people-see-it-when = People see it when they sign in.
admin-client-id = Client ID
admin-what-applications-see-made = What applications see. Made from the name, if you leave it empty.
admin-kind = Kind
admin-web-application = Web application
admin-runs-on-a-server = Runs on a server, and can keep a secret.
admin-browser-or-mobile-app = Browser or mobile app
admin-runs-on-peoples-devices = Runs on people’s devices, without a secret.
admin-service = Service
admin-acts-for-itself-with = Acts for itself, with nobody signing in.
admin-connect = Connect
admin-connect-an-application = Connect an application

## client_setup.html

admin-issuer = Issuer
admin-discovery = Discovery
admin-sign-in-afresh = Sign in afresh
admin-to-see-the-sign = To see the sign-in page, or to try another account. That signs you out of the console.
admin-try-a-sign-in = Try a sign-in
admin-what-its-developers-need = What its developers need
admin-runs-the-real-sign = Runs the real sign-in of this application, and shows what it would be told. The application itself is not needed.
admin-settings-to-copy = Settings to copy
admin-put-the-secret-into = Put the secret into the environment variable CLIENT_SECRET.

## clients.html

admin-no-applications-yet = No applications yet
admin-connect-one-and-you = Connect one, and you get settings to copy and a way to try its sign-in.
admin-the-programs-that-send = The programs that send people here to sign in, or that sign in by themselves.

## directory_file.html

admin-apply = Apply
admin-text-of-the-file = Text of the file
admin-delete-what-the-file = Delete what the file does not declare
admin-users-are-never-deleted = Users are never deleted, but memberships are.
admin-review-the-changes = Review the changes
admin-roles-tenants-applications-users = Roles, tenants, applications, users and policy as one file, to keep under version control.
admin-what-changes = What changes
admin-nothing-all-is-as = Nothing: all is as the file says.
admin-or-choose-a-file = Or choose a file

## health.html

admin-working = Working
admin-off = Off
admin-needs-attention = Needs attention
admin-database = Database
admin-wardkey-smtp-url-turns = WARDKEY_SMTP_URL turns it on.
admin-background-jobs = Background jobs
admin-overdue-overdue-failed-failed = { $overdue } overdue, { $failed } failed
admin-sealing-of-the-audit = Sealing of the audit log
admin-recipient = Recipient
admin-nothing-sent-yet = Nothing sent yet
admin-each-message-appears-here = Each message appears here with what became of it, but without its text.
admin-mail-and-sms-of = Mail and SMS of the last 30 days
admin-answer = Answer

## invitations.html

admin-it-has-been-sent = It has been sent. They can also type the code { $code } on the sign-up page.
admin-pass-this-link-on = Pass this link on, or the code { $code } for the sign-up page. Neither can be shown again.
admin-send-by = Send by
admin-for-an-sms-with = For an SMS, with its country code.
admin-invite = Invite
admin-send-again = Send again
admin-no-invitations = No invitations
admin-an-invitation-lets-someone = An invitation lets someone open their own account, or join with the one that they have.
admin-invite-someone = Invite someone
admin-department-teams-manager-and = Department, teams, manager and last day

## jobs.html

admin-retry = Retry
admin-discard = Discard
admin-it-will-never-be = It will never be done.
admin-no-failed-jobs = No failed jobs
admin-a-job-that-fails = A job that fails is tried five times more. If it still fails, it waits here for 30 days.
admin-job = Job
admin-why-it-failed = Why it failed
admin-attempts = Attempts
admin-next-attempt = Next attempt

## mail_template.html

admin-edited = Edited
admin-reset = Reset
admin-your-wording-is-dropped = Your wording is dropped, and the standard one is used again.
admin-subject = Subject
admin-bold = Bold
admin-italic = Italic
admin-heading = Heading
admin-list = List
admin-link = Link
admin-text = Text
admin-markdown-hint = Markdown: **bold**, *italic*, # Heading, - item, [text](address).
admin-send-me-a-test = Send me a test
admin-a-test-is-on = A test is on its way to { $address }. Nothing is saved yet.
admin-formatting = Formatting
admin-web-address = Web address
admin-source = Source
admin-variables = Variables
admin-preview = Preview

## mail_templates.html

admin-mail-that-can-open = Mail that can open an existing account is always worded by the instance.
admin-the-words-of-each = The words of each mail, in each language.

## member_access.html

admin-withheld = Withheld
admin-not-held = Not held
admin-what-they-may-do = What they may do, and why
admin-permission = Permission
admin-reach = Reach
admin-why = Why
admin-none-of-their-roles = None of their roles gives it.

## membership.html

admin-access-to-tenant = Access to { $tenant }
admin-their-shared-roles-and = Their shared roles and their last day go along. Teams, region, department and manager do not.
admin-move = Move
admin-end-the-membership = End the membership
admin-they-lose-their-access = They lose their access here at once. Their account stays.
admin-they-are-mailed-when = They are mailed when their roles change.
admin-move-to-another-tenant = Move to another tenant

## module.html

admin-new-module = New module
admin-no-role-or-application = No role or application may still use it.
admin-audience = Audience
admin-the-address-by-which = The address by which tokens name it.
admin-one-on-each-line-written-as = One on each line, written as resource.action.
admin-services-that-may-write = Services that may write its events to the audit log
admin-client-ids-one-on = Client IDs, one on each line.

## modules.html

admin-built-in = Built in
admin-the-parts-of-your = The parts of your software that check what people may do. Each declares its permissions.

## notification_rule.html

admin-notification-rule = Notification rule
admin-how = How
admin-this-rule-then-notifies = This rule then notifies nobody any more.
admin-to-a-number-that = To a number that its owner has confirmed.
admin-all-instance-admins = All instance admins
admin-the-holders-of-these = The holders of these roles
admin-these-people = These people
admin-who-is-told = Who is told

## notification_rules.html

admin-new-rule = New rule
admin-nobody-is-notified-yet = Nobody is notified yet
admin-for-example-tell-the = For example, tell the admins when an account is locked, or when someone waits for approval.
admin-which-events-notify-whom = Which events notify whom.

## notifications.html

admin-mark-all-as-read = Mark all as read
admin-new = New
admin-no-notifications = No notifications
admin-an-event-appears-here = An event appears here when a notification rule names you. The rules are in the settings.

## overview.html

admin-add-a-user = Add a user
admin-it-sends-people-here = It sends people here to sign in, and learns who they are.
admin-they-get-a-link = They get a link with which they choose their own password.
admin-done = Done
admin-sign-ins = Sign-ins
admin-failed-sign-ins = Failed sign-ins
admin-waiting-for-approval = Waiting for approval
admin-locked-accounts = Locked accounts
admin-admins-without-a-second = Admins without a second factor
admin-invitations-that-expired-unused = Invitations that expired unused
admin-failing-webhooks = Failing webhooks
admin-in-14-days-count = in 14 days, { $count } today
admin-today = Today
admin-and-more = and more
admin-first-steps = First steps
admin-jobs-have-given-up = { $count ->
    [one] { $count } job has given up
   *[other] { $count } jobs have given up
}
admin-nothing-needs-your-attention = Nothing needs your attention.

## permission.html

admin-nobody-holds-it = Nobody holds it
admin-give-someone-a-role = Give someone a role that has this permission.
admin-who-holds-permission = Who holds { $permission }
admin-no-role-gives-it = No role gives it.
admin-through = Through

## permissions.html

admin-what-each-role-may = What each role may do here. Open a permission to see who holds it.
admin-what-each-shared-role = What each shared role may do. Switch to a tenant to see who holds a permission.
admin-permissions-by-role = Permissions by role

## refused.html

admin-not-found = Not found
admin-not-for-you = Not for you
admin-this-page-cannot-be = This page cannot be shown

## review.html

admin-close-the-review = Close the review
admin-whoever-is-not-reviewed = Whoever is not reviewed keeps their access, and stays on record as not reviewed.
admin-any-outcome = Any outcome
admin-not-reviewed = Not reviewed
admin-an-erased-user = An erased user
admin-confirm = Confirm
admin-remove = Remove
admin-nobody-here = Nobody here
admin-no-member-has-this = No member has this outcome.
admin-confirmed-confirmed-removed-removed = { $confirmed } confirmed, { $removed } removed, { $pending } not reviewed
admin-show = Show
admin-second-factor = Second factor
admin-last-sign-in = Last sign-in
admin-outcome = Outcome
admin-no-longer-a-member = No longer a member

## reviews.html

admin-name-of-the-review = Name of the review
admin-todays-date-if-you = Today’s date, if you leave it empty.
admin-start-a-review = Start a review
admin-no-reviews-yet = No reviews yet
admin-go-through-the-members = Go through the members now and then, and remove those who no longer need access.
admin-confirm-or-remove-each = Confirm or remove each member. The outcome stays on record.
admin-started = Started

## role.html

admin-custom-to-tenant = Custom to { $tenant }
admin-shared-by-all-tenants = Shared by all tenants
admin-shared = Shared
admin-adjust-for-this-tenant = Adjust for this tenant
admin-as-it-holds-here = As it holds here
admin-make-a-copy = Make a copy
admin-a-role-can-be = A role can be deleted only while nobody holds it.
admin-description = Description
admin-rank = Rank
admin-1-is-the-highest = 1 is the highest. An admin manages only those who rank below them.
admin-most-holders = Most holders
admin-in-one-tenant-empty = In one tenant. Empty for no limit.
admin-landing-page = Landing page
admin-where-applications-should-start = Where applications should start its holders.
admin-its-holders-need-a = Its holders need a second factor
admin-handing-out-roles = Handing out roles
admin-its-holders-may-hand = Its holders may hand out only certain roles
admin-tick-what-its-holders = Tick what its holders may do. The menu beside a tick narrows that to their region or team, to what is assigned to them, or to what is their own.
admin-details = Details

## role_new.html

admin-a-copy-of-role = A copy of { $role }
admin-new-role = New role
admin-create-and-choose-its = Create, and choose its permissions
admin-later-changes-of-the = Later changes of the original do not reach the copy.
admin-or-start-from-an = Or start from an existing role

## role_override.html

admin-role-at-tenant = { $role } at { $tenant }
admin-only-the-differences-are = Only the differences are kept, so later changes of the shared role still arrive here.
admin-a-dashed-box-differs = A dashed box differs from the shared role.

## roles.html

admin-custom = Custom
admin-adjusted-here = Adjusted here
admin-no-roles-yet = No roles yet
admin-make-a-role-for = Make a role for each kind of work, and give it to the people who do that work.
admin-a-role-is-a = A role is a set of permissions. Rank 1 is the highest, and an admin manages only those who rank below them.
admin-role = Role
admin-holders = Holders

## settings_branding.html

admin-png-jpeg-gif-webp = PNG, JPEG, GIF, WebP, ICO or SVG, up to 512 KB.
admin-remove-the-present-one = Remove the present one
admin-colour-of-buttons = Colour of buttons
admin-darkened-as-far-as = Darkened as far as text on it needs.
admin-background-colour = Background colour
admin-logo = Logo
admin-icon-of-the-browsers = Icon of the browser’s tab
admin-background-image = Background image
admin-the-sign-in-page = The sign-in page with this branding
admin-pick-a-colour = Pick a colour

## settings_organisation.html

admin-legal-name = Legal name
admin-address = Address
admin-website = Website
admin-time-zone = Time zone
admin-date-format = Date format
admin-default-language = Default language
admin-for-people-whose-own = For people whose own language is not known.
admin-profile = Profile
admin-the-legal-name-and = The legal name and the contact details stand at the foot of mail.
admin-times = Times
admin-several-organisations-or-sites = Several organisations or sites, each with its own admins?

## settings_policy.html

admin-yes = Yes
admin-no = No
admin-0s-turns-it-off = 0s turns it off.
admin-signing-in = Signing in
admin-ways-to-sign-in = Ways to sign in
admin-password = Password
admin-mailed-link = Mailed link
admin-the-sign-in-page-asks = The sign-in page asks for
admin-email-address-or-username = Email address or username
admin-staff-id-or-email = Staff ID or email address
admin-a-sign-in-lasts = A sign-in lasts
admin-use-renews-it = Use renews it
admin-always = Always
admin-in-its-last-quarter = In its last quarter
admin-with-remember-me-it = With “remember me” it lasts
admin-however-it-is-used = However it is used, it lasts at most
admin-sign-out-when-idle = Sign out when idle for
admin-warn-this-long-before = Warn this long before
admin-a-sensitive-change-needs = A sensitive change needs a sign-in within
admin-passwords = Passwords
admin-shortest = Shortest
admin-longest = Longest
admin-kinds-of-character-needed = Kinds of character needed
admin-earlier-passwords-that-are = Earlier passwords that are refused
admin-must-be-changed-after = Must be changed after
admin-each-password-must-have = Each password must have
admin-a-capital-letter = A capital letter
admin-a-small-letter = A small letter
admin-a-digit = A digit
admin-a-symbol = A symbol
admin-refuse-common-passwords = Refuse common passwords
admin-second-factors = Second factors
admin-every-member-needs-one = Every member needs one
admin-can-be-set-up = Can be set up
admin-required-of-these-ranks = Required of these ranks
admin-time-to-set-one = Time to set one up
admin-a-device-is-trusted = A device is trusted for
admin-recovery-codes = Recovery codes
admin-wrong-codes-before-a = Wrong codes before a lock
admin-length-of-that-lock = Length of that lock
admin-after-this-many-failures = After this many failures
admin-lock-for = Lock for
admin-until-an-instance-admin = Until an instance admin unlocks
admin-count-failures-only-within = Count failures only within
admin-ask-for-a-captcha = Ask for a CAPTCHA
admin-after-failures = After failures
admin-failures-before-a-captcha = Failures before a CAPTCHA
admin-show-how-many-attempts = Show how many attempts are left
admin-signing-up = Signing up
admin-anyone-can-sign-up = Anyone can sign up
admin-those-who-sign-up = Those who sign up wait for approval
admin-newcomers-from-a-sign = Newcomers from a sign-in provider wait for approval
admin-only-with-these-mail = Only with these mail domains
admin-with-commas-between-them = With commas between them. Empty allows all.
admin-they-become-members-of = They become members of
admin-they-get-these-roles = They get these roles
admin-accounts-and-records = Accounts and records
admin-email-addresses-can-be = Email addresses can be changed
admin-accounts-can-be-erased = Accounts can be erased
admin-terms-must-be-accepted = Terms must be accepted
admin-web-address-of-the = Web address of the terms
admin-version-of-the-terms = Version of the terms
admin-a-new-one-asks = A new one asks everyone again.
admin-archive-audit-entries-after = Archive audit entries after
admin-how-long-links-and = How long links and tokens last
admin-invitation-or-welcome-link = Invitation or welcome link
admin-reset-link = Reset link
admin-mailed-sign-in-link = Mailed sign-in link
admin-link-that-confirms-an = Link that confirms an address
admin-sms-code = SMS code
admin-access-token = Access token
admin-id-token = ID token
admin-offline-refresh-token = Offline refresh token
admin-signing-key = Signing key
admin-limits = Limits
admin-failed-sign-ins-an = Failed sign-ins an hour, from one IP address
admin-forms-a-minute-from = Forms a minute, from one IP address
admin-mails-an-hour-to = Mails an hour, to one mailbox
admin-sms-an-hour-to = SMS an hour, to one user
admin-pages-and-api-calls = Pages and API calls a minute, by one admin
admin-api-calls-a-minute = API calls a minute, with one key
admin-uploads-a-minute-by = Uploads a minute, by one admin
admin-bulk-actions-a-minute = Bulk actions a minute, by one admin
admin-demo-mode = Demo mode
admin-anyone-can-look-around = Anyone can look around as a visitor
admin-a-visit-lasts = A visit lasts
admin-write-a-length-of = Write a length of time as 90s, 10m, 24h or 30d.
admin-a-value-that-is = A value that is looser than the instance’s has no effect.

## signing_keys.html

admin-rotate-now = Rotate now
admin-sign-everyone-out = Sign everyone out
admin-every-sign-in-ends = Every sign-in and every token ends at once, yours too. API keys keep working.
admin-replace-after-a-leak = Replace after a leak
admin-all-present-keys-are = All present keys are dropped, and every access token ends at once.
admin-these-keys-sign-tokens = These keys sign tokens. They are rotated by themselves, and applications follow without any change.
admin-algorithm = Algorithm
admin-signs-from = Signs from
admin-published-until = Published until

## tenants.html

admin-add-a-tenant = Add a tenant
admin-it-must-have-no = It must have no members. Its API keys, webhooks and reviews go with it.
admin-no-tenants-yet = No tenants yet
admin-organisations-or-sites-each = Organisations or sites, each with its own members, admins and settings.

## trial.html

admin-the-sign-in-works = The sign-in works
admin-the-sign-in-did = The sign-in did not finish
admin-id-token-who-has = ID token: who has signed in
admin-access-token-what-they = Access token: what they may do
admin-this-is-what-client = This is what { $client } would be told. These tokens are already revoked.
admin-back-to-the-console = Back to the console

## upstream.html

admin-add-a-provider = Add a provider
admin-people-can-no-longer = People can no longer sign in with it.
admin-return-address-to-register = Return address to register there
admin-it-stands-in-the = It stands in the return address.
admin-name-on-its-button = Name on its button
admin-the-provider-gives-you = The provider gives you this and the secret.
admin-client-secret = Client secret
admin-leave-it-empty-to = Leave it empty to keep the present one.
admin-for-openid-connect-google = The provider’s own address, as its documentation gives it.
admin-microsoft-directory = Microsoft directory
admin-its-id-or-domain = Its ID or domain. Empty allows every organisation.
admin-mail-domains = Mail domains
admin-only-these-may-sign = Only these may sign in, and they are sent here. One on each line.
admin-someone-who-has-no = Someone who has no account yet becomes a member of
admin-nothing-they-need-an = Nothing: they need an invitation
admin-group = Group
admin-or-app-role = Or app role
admin-claim-that-lists-the = Claim that lists the groups
admin-further-scopes = Further scopes
admin-allowed-microsoft-directories = Allowed Microsoft directories
admin-a-sign-in-there = A sign-in there counts as having a second factor
admin-when-the-provider-says = When the provider says so
admin-believe-the-email-addresses = Believe the email addresses that it gives
admin-only-if-your-own = Only if your own admins assign the addresses there. Whoever has an address at this provider can then sign in to the account with that address.
admin-newcomers = Newcomers
admin-roles-by-group = Roles by group

## upstreams.html

admin-no-sign-in-providers = No sign-in providers yet
admin-add-one-and-its = Add one, and its button appears on the sign-in page.
admin-let-people-sign-in = Let people sign in with their account at Google, Microsoft or another provider.

## user.html

admin-approve = Approve
admin-reactivate = Reactivate
admin-unlock = Unlock
admin-this-link-has-been = This link has been mailed to them. It works once, and cannot be shown again.
admin-pass-this-link-on-to = Pass this link on to them. It works once, and cannot be shown again.
admin-edit = Edit
admin-not-verified = Not verified
admin-created = Created
admin-explain = Explain
admin-change = Change
admin-last-used-on = Last used:
admin-remove-factor = Remove
admin-they-are-mailed-and = They are mailed, and signed out everywhere. Make sure that it is really they who ask.
admin-issue-a-reset-link = Issue a reset link
admin-force-a-password-change = Force a password change
admin-sign-out-everywhere = Sign out everywhere
admin-mark-the-address-as = Mark the address as verified
admin-applications-will-believe-that = Applications will believe that this address is theirs.
admin-show-all = Show all
admin-deactivate = Deactivate
admin-they-are-signed-out = They are signed out at once, and they and their manager are mailed. Their access is kept for a reactivation.
admin-withdraw-instance-admin-rights = Withdraw instance admin rights
admin-they-keep-only-what = They keep only what their roles give.
admin-make-an-instance-admin = Make an instance admin
admin-can-do-everything-everywhere = Can do everything, everywhere, and manage other admins.
admin-erase = Erase
admin-the-account-and-its = The account and its personal data in the audit log are deleted for good.
admin-the-link-has-been = The link has been mailed to them.
admin-add-a-membership = Add a membership
admin-sign-in-and-security = Sign-in and security
admin-no-second-factor-is = No second factor is set up.
admin-they-must-change-their = They must change their password at the next sign-in.
admin-recent-activity = Recent activity
admin-account = Account

## user_new.html

admin-person = Person
admin-review = Review
admin-no-tenant = None
admin-send-a-welcome-link = Send a welcome link
admin-make-a-welcome-link = Make a welcome link
admin-they-choose-their-own = They choose their own password with it. No admin ever sees or sets one.
admin-create-the-user = Create the user
admin-back = Back
admin-until-you-name-your = Until you name your organisation, only instance admins can sign in.
admin-without-a-membership-this = Without a membership, this user cannot sign in to any application.

## user_profile.html

admin-edit-the-profile = Edit the profile

## users.html

admin-any-status = Any status
admin-any-role = Any role
admin-oldest-first = Oldest first
admin-newest-first = Newest first
admin-name-a-to-z = Name, A to Z
admin-name-z-to-a = Name, Z to A
admin-latest-sign-in = Latest sign-in
admin-longest-absent = Longest absent
admin-with-or-without-a = With or without a second factor
admin-with-a-second-factor = With a second factor
admin-without-a-second-factor = Without a second factor
admin-locked-or-not = Locked or not
admin-team = Team
admin-activate = Activate
admin-add-the-role = Add the role
admin-remove-the-role = Remove the role
admin-replace-all-roles-with = Replace all roles with
admin-with-the-selected-users = With the selected users
admin-no-users-yet = No users yet
admin-add-someone-or-invite = Add someone, or invite them to open their own account.
admin-name-email-or-username = Name, email or username
admin-select-all-on-this = Select all on this page
admin-select = Select

## webhook.html

admin-new-webhook = New webhook
admin-send-a-test = Send a test
admin-for-24-hours-each = For 24 hours, each message is signed with the old secret too.
admin-its-delivery-log-goes = Its delivery log goes with it.
admin-send-a-test-to = Send a test to see whether the other side takes it.
admin-retries = Retries
admin-after-10-seconds-1 = After 10 seconds, 1 minute, 10 minutes, 1 hour and 6 hours.
admin-time-out = Time-out
admin-of-one-attempt-from = Of one attempt, from 1s to 2m.

## webhooks.html

admin-no-webhooks-yet = No webhooks yet
admin-for-example-tell-your = For example, tell your CRM whenever a user is added or deactivated.
admin-a-signed-message-goes = A signed message goes to another system whenever a chosen event happens.
