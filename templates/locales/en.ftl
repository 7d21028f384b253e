wait = { $minutes ->
    [one] a minute
   *[other] { $minutes } minutes
}
minutes-short = { $minutes } min

## Buttons and links

sign-in = Sign in
sign-in-again = Sign in again
sign-out = Sign out
sign-out-anyway = Sign out anyway
stay-signed-in = Stay signed in
switch-account = Use another account
start-again = Start again
back-to-application = Back to the application
to-account = Go to your account
back-to = Back to { $application }
continue = Continue
cancel = Cancel
allow = Allow
deny = Deny
show = Show
hide = Hide
or = or
save = Save
remove = Remove
verify = Verify
later = Not now
send-code = Send a code
send-code-again = Send a new code
back-to-sign-in = Back to sign-in
ask-for-link = Ask for a new password link
create-account = Create account

## Fields

login-label-email_or_username = Email or username
login-label-staff_id = Staff ID or email
email-label = Email
username-label = Username
name-label = Your name (optional)
password-label = Password
new-password-label = New password
roles-label = Roles
issuer-label = Issuer
preset-label = Roles and policy to start from
remember-me = Remember me
your-name-label = Your name
full-name-label = Full name
given-name-label = Given name
family-name-label = Family name
new-email-label = New email address
phone-label = Phone number
phone-optional-label = Phone number (optional)
phone-hint = With its country code, such as +44 7700 900123.
language-label = Language
language-automatic = As the browser asks
code-label = Code

name-malformed = Enter your name on one line, in at most 256 characters.
phone_number-malformed = Enter the phone number with its country code, such as +44 7700 900123.
preset-malformed = There is no preset of that name. Choose one from the list.
email-outside-domains = Addresses of this domain cannot be used here. Use the one from your organisation.
email-unchanged = Your account already has this address.

## Signing in

sign-in-lead = Welcome back.
continue-to = to continue to { $application }
signed-in-as = Signed in as
login-help = Can’t sign in? Your administrator can give you a link to set a new password.
login-incomplete = Fill in both fields.
login-wrong = The sign-in name or the password is not right. Check them and try again.
login-deactivated = This account is deactivated. Contact your administrator.
login-locked = Too many failed attempts. Try again in { wait }, or ask your administrator to unlock the account.
login-suspended = Too many failed attempts, so this sign-in is suspended. Ask your administrator to unlock the account.
login-rate-limited = Too many attempts from your network. Try again in { wait }.
login-unverified = Confirm your email address first, with the link or code that we mailed you. If that has expired, sign up again.
login-missing = Enter your email address or sign-in name first.
login-method-off = This way of signing in is not available here.
login-again = For your security, sign in again to continue.
login-session-ended = You have been signed out.
login-linking = Sign in to your account, and { $provider } will be linked to it.
login-routing = With a work address, leave the password empty to continue at your organisation.
attempts-left = { $count ->
    [one] One attempt is left.
   *[other] { $count } attempts are left.
}
captcha-unsolved = Complete the check below, and try again.
captcha-needs-script = This check needs JavaScript.
forgot-link = Forgot your password?
no-account-yet = No account yet?
signing-in-as = Signing in as
awaits-approval-title = Your account is waiting for approval
awaits-approval-body = An administrator must approve it before you can sign in.

other-method-title = Sign in another way
other-method-lead = The way in which you signed in is not allowed here. Use one of these:
other-method-confined = You signed in through one organisation’s provider, which opens that organisation alone and cannot change your account. Sign in another way to continue, or contact your administrator.
other-method-factor = You need a second factor, and cannot set one up after a sign-in through your organisation’s provider. Sign in another way to do so, or contact your administrator.
method-password = Your password
method-passkey = A passkey
method-magic_link = A link by email
method-upstream = Your organisation’s sign-in provider

tenant-title = Choose an organisation
no-tenant-title = You have no access yet
no-tenant-body = Your account does not belong to any organisation. Contact your administrator to be added.
not-this-tenant-title = No access to this organisation
not-this-tenant-body = Your account does not belong to the organisation that the application asked for. Contact your administrator to be added.

consent-title = Allow { $application } access?
consent-lead = It will be able to:
consent-lead-in-tenant = In { $tenant }, it will be able to:
consent-module = Use { $module } with your permissions
consent-device = Allow this only if you have started it yourself, on a device that is in front of you and shows the code { $code }. If someone sent you the code, deny.
consent-stranger = Your administrator has not checked this application
consent-sees-roles = It will see your roles and where you work.
consent-own-name = It chose its own name.
consent-publisher = Its name is published by { $host }.
consent-returns-to = Access goes to { $host }.
consent-on-device = Access goes to a program on this device ({ $host }), and any program can claim to be this one. Allow it only if you have just started it.
application-policy = Privacy policy
application-terms = Terms of service
device-title = Connect a device
device-lead = Enter the code that your device shows.
device-compare = Check that your device shows this code.
device-code-label = Code
user_code-wrong = That code is wrong or has expired. Check it, or start again on the device.
device-connected-title = Your device is connected
device-connected-body = You can close this page and go back to it.
device-denied-title = The device was not connected
device-denied-body = It has no access to your account. You can close this page.
device-ended-title = That code has ended
device-ended-body = It has expired or has been used. Start again on the device.
signing-out-title = Signing you out
signing-out-body = Your applications are being told. This takes a moment.
scope-openid = Know that it is you who signed in
scope-profile = See your name and profile
scope-email = See your email address
scope-address = See your postal address
scope-phone = See your phone number
scope-roles = See your organisation and your roles in it
scope-offline_access = Keep this access after you sign out

form-post-lead = If nothing happens, select Continue.

## Links and codes by mail

magic-button = Email me a sign-in link
mailed-title = Check your email
mailed-lead = If { $login } can be used here, a mail is on its way. Open its link, or type its code below.
mailed-lead-code = We have mailed a code to { $login }.
mailed-code-label = Code from the mail
mailed-hint = Nothing after a minute? Look in your spam folder.
mail-too-many = Several mails have just been asked for. Check your inbox, or try again in { wait }.
code-wrong = This code is not right.
code-ended = This code no longer works. Ask for a new one.
code-ended-title = This code no longer works
code-ended-body = It has been used, has expired, or was mistyped too often. Ask for a new one.
link-sign-in-title = Sign in
link-sign-in-lead = Continue to sign in as { $email }.
link-sign-up-title = Open your account
link-sign-up-lead = Continue to open an account for { $email }.
link-confirm-title = Confirm your address
link-confirm-lead = Continue to use { $email } for your account.
link-asks-password = You signed up in another browser, so enter the password that you chose there.
sign-up-password-wrong = This is not the password that was chosen at sign-up. If you did not sign up yourself, close this page.
verify-title = Confirm your address
verify-lead = We will mail a code to { $email }, to make sure that it is yours.
verify-without-mail = { $email } must be confirmed first, but this server sends no mail. Ask your administrator to confirm it.
address-taken-title = This address already has an account
address-taken-body = Sign in to that account, or use another address.
not-possible-title = This cannot be done
not-possible-body = The rules here have changed, or do not allow it. Contact your administrator.

## Joining

sign-up-title = Create your account
sign-up-lead = We will mail you a code to confirm your address.
have-invitation = I have an invitation code
invitation-code-title = Enter your invitation code
invitation-code-lead = It is in the message that invited you. Without one, ask your administrator.
invitation-code-label = Invitation code
invitation-code-wrong = This code is not right, has been used, or has expired. Check it, or ask for a new invitation.
invitation-needed = You need an invitation to create an account here.
invitation-title = Join { $organisation }
invitation-roles = You are invited as: { $roles }.
invitation-lead = Create your account to accept.
invitation-has-account = The invitation is for your account { $email }.
invitation-accept = Accept the invitation
invitation-sign-in = Sign in to accept
invitation-ended-title = This invitation no longer works
invitation-ended-body = It has been used or replaced, or it has expired. Ask whoever invited you for a new one.
terms-title = Terms of use
terms-lead = Accept the terms of use to continue.
terms-accept = I accept the terms of use
terms-read = Read the terms (opens in a new tab)
terms-unaccepted = Accept the terms of use to continue.

## Second factors

factor-title = Confirm that it is you
factor-lead-passkey = Use your passkey.
factor-lead-totp = Enter the six digits from your authenticator app.
factor-lead-sms = We will text a code to { $phone }.
factor-lead-recovery = Enter one of the recovery codes that you saved. Each works once.
factor-sms-sent = Enter the code that we texted to { $phone }.
factor-lost = Lost your recovery codes too? Your administrator can remove your second factor.
way-passkey = Use a passkey
way-totp = Use your authenticator app
way-sms = Get a code by text message
way-recovery = Use a recovery code
recovery-code-label = Recovery code
trust-device = { $days ->
    [one] Don’t ask in this browser for a day
   *[other] Don’t ask in this browser for { $days } days
}
codes-locked = Too many wrong codes. Try again in { wait }, or ask your administrator to unlock the account.
sms-too-many = Several codes have just been sent. Try again in { wait }.

kind-passkey = Passkey
kind-passkey-about = Your fingerprint, face, screen lock or security key. The safest choice.
kind-totp = Authenticator app
kind-totp-about = An app on your phone shows a new code every 30 seconds.
kind-sms = Text message
kind-sms-about = We text you a code when you sign in.
add-factor-title = Set up a second factor
add-passkey-title = Add a passkey
add-totp-title = Add an authenticator app
add-sms-title = Add a phone
replace-totp = Replace the authenticator app
replace-sms = Replace the phone
add-because-overdue = Your organisation requires a second factor before you continue.
add-because-application = { $application } requires a stronger sign-in before you continue.
add-because-due = { $days ->
    [one] Within a day, your organisation will require a second factor to sign in.
   *[other] In { $days } days, your organisation will require a second factor to sign in.
}
add-other-kind = Choose another way
add-factor-impossible = This kind of second factor is not available here. Contact your administrator.
factor-not-chosen = Choose a kind of second factor.
factors-too-many = Your account has as many second factors as it can. Remove one first.
totp-qr = QR code for your authenticator app
totp-scan = Scan the code with your app, or type in this key.
totp-open = Open the app on this device
totp-code-label = The code that the app shows
totp-wrong = This code is not right. Check that your phone’s clock is set automatically, and try the next code.
sms-code-label = The code that we texted you

passkey-sign-in = Sign in with a passkey
passkey-use = Use passkey
passkey-create = Create passkey
passkey-name-label = Name (optional)
passkey-name-hint = To tell it from others, such as “Work laptop”.
passkey-refused = This passkey is not known here, or the page was open too long. Try again, or use another way.
passkey-not-made = The passkey could not be checked. It needs a screen lock or a PIN. Try again.
passkey-taken = This passkey is already registered.
passkey-aborted = Your browser did not finish with a passkey. Try again, or use another way.
passkey-unsupported = Passkeys need JavaScript, and a browser that supports them.

recovery-codes = Recovery codes
recovery-title = Save your recovery codes
recovery-lead = Each lets you sign in once if you lose your second factor. Keep them somewhere safe: they are not shown again.
recovery-download = Download
recovery-saved = I have saved them
recovery-replace = Make new codes
recovery-left = { $count ->
    [0] None left
   *[other] { $count } left
}

## Other providers

continue-with = Continue with { $provider }
upstream-cancelled = The sign-in was cancelled at the provider. Try again, or use another way.
upstream-unavailable = The provider does not answer right now. Try again in a moment, or use another way.
upstream-failed = The provider’s answer could not be accepted. Try again, and tell your administrator if it persists.
upstream-not-allowed = That account is not from an organisation that may sign in here. Use your work account.
upstream-no-account = You have no account here yet. Ask your administrator for an invitation.
identity-title = One more step
identity-unproved = To sign in with { $provider }, first show that { $email } is yours.
identity-no-address = { $provider } has not confirmed an email address for you, and we need one to find or open your account.
identity-without-mail = This server sends no mail, so it cannot confirm an address. If you have no account yet, ask your administrator for an invitation.
identity-send = Mail me a code
identity-sign-in = Sign in to my existing account
identity-taken-title = That account is already linked
identity-taken-body = It is linked to another account. Sign in to that one, and unlink it first.

## Demo mode

demo-title = Try the demo
demo-lead = Look around for { wait }, without an account.
demo-role-label = See it as
demo-start = Start the demo
demo-banner = Demo as { $role }: you can look, but not change anything.
demo-time-left = Time left:
demo-page-title = The demo has started
demo-page-lead = Choose an application to look at.
demo-page-empty = No application takes part in the demo yet.
demo-other-role = Try another role
back-to-demo = Back to the demo
demo-has-no-account-title = A demo has no account
demo-has-no-account-body = Sign in with an account of your own to see this page.

## Signing out

idle-title = Are you still there?
idle-body = You will be signed out in
logout-title = Sign out?
logout-asked-by = { $application } asked to sign you out.
logout-lead = You will be signed out of all applications that use this sign-in.
signed-out-title = You are signed out
signed-out-body = You can close this window.

## Passwords

set-password-title = Choose a password
set-password-lead = Saving it signs you out on every device.
set-password = Save password
change-password-title = Change password
change-password-lead = Saving it signs you out on every other device.
change-password-forced = Your password has expired, or your administrator asks for a new one.
forgot-title = Forgot your password?
forgot-lead = We will mail you a link to choose a new one.
forgot-send = Send the link
reset-sent-title = Check your email
reset-sent-body = If there is such an account, a link is on its way. It works in any browser.
smtp_disabled-title = Ask your administrator
smtp_disabled-body = This server sends no mail. Your administrator can give you a link to set a new password.
character-class = { $class ->
    [upper] an upper-case letter
    [lower] a lower-case letter
    [digit] a digit
   *[symbol] a symbol or a space
}
rule-length = From { $least } to { $most } characters
rule-class = Has { character-class }
rule-classes = Mixes at least { $limit } of: upper case, lower case, digits, symbols
rule-common = Not a common one. A few unrelated words work well
rule-history = { $limit ->
    [one] Not your present password
   *[other] None of your last { $limit } passwords
}
rule-met = (met)
password-lacks-class = This password needs { character-class }.
password-too-few-classes = This password must mix at least { $limit } of: upper case, lower case, digits, symbols.
password-reused = { $limit ->
    [one] This is your present password. Choose another.
   *[other] This is one of your last { $limit } passwords. Choose another.
}
password-too-short = This password is too short. Use at least { $limit } characters.
password-too-long = This password is too long. Use at most { $limit } characters.
password-common = This password is too common or too easy to guess. Choose another.
password-set-title = Your password is saved
password-set-body = You can sign in with it now.
password-set-suspended-title = Your password is saved
password-set-suspended-body = Your sign-in is still suspended. Ask your administrator to unlock the account.
link-ended-title = This link no longer works
link-ended-body = It has been used or replaced, or it has expired. Ask for a new one.

## Set-up and account

setup-title = Set up Wardkey
setup-lead = Create the first admin. This account can manage everything.
create-admin = Create admin
email-malformed = Enter an email address, such as pat@example.com.
email-taken = Another account already has this email address.
setup-needs-link-title = Set-up needs its link
setup-needs-link-body = Open the link that Wardkey printed when it started. It is good for a day, and a restart prints a new one.
setup-closed-title = Wardkey is already set up
setup-closed-body = Sign in with the admin account that was created here.

account-title = Your account
account-lead = You are signed in.
account-lead-admin = You are signed in as an instance admin.
no-roles = No roles
not-an-admin-title = This is for admins
not-an-admin-body = Your account has no rights in the admin console. If it should have, ask your administrator.
open-console = Open the admin console
account-confined = You signed in through your organisation’s provider. To change your account, sign in another way.
account-unverified = Your email address is not confirmed yet.
account-factor-due = { $days ->
    [one] Your account needs a second factor within a day.
   *[other] Your account needs a second factor within { $days } days.
}
account-factor-link = Set one up

tab-overview = Overview
tab-profile = Profile
tab-security = Security
tab-sign-ins = Sign-ins
tab-applications = Applications
tab-activity = Activity

profile-lead = Applications that you sign in to may see these details.
email-is-verified = Confirmed
email-is-unverified = Not confirmed
email-change-title = Change email address
email-change-lead = We will mail a code to the new address. Until you confirm it, you keep { $email }.
email-fixed-title = Your address cannot be changed here
email-fixed-body = Contact your administrator if it is wrong.

security-lead = The ways in which you can sign in.
password-none = You have none
changed-on = Changed
added-on = Added
last-used = Last used
factors-title = Second factors and passkeys
factors-lead = Once you have one, every sign-in asks for it. A passkey also signs you in by itself.
providers-title = Linked providers
providers-lead = Accounts elsewhere with which you can sign in here.
link-provider = Link { $provider }
unlink = Unlink
last-factor = Your organisation requires a second factor. Add another before you remove this one.
last-way-in = This is your only way to sign in. Set a password or add another way first.

sign-ins-lead = The browsers in which you are signed in.
this-browser = This browser
unknown-device = Unknown browser
sign-out-others = Sign out all others
sign-out-all = Sign out everywhere
devices-title = Trusted browsers
devices-lead = These are not asked for your second factor.
trusted-until = Trusted until
forget = Forget

applications-lead = These have access to your account. Removing one signs you out of it.
applications-none = No application has access to your account right now.
withdraw = Remove access

activity-lead = Recent security events. Tell your administrator of any that was not you.
export-title = Your data
export-lead = A copy of what is stored about you, as a JSON file.
export = Download my data

done-profile = Your profile is saved.
done-email = Your email address is changed.
done-verified = Your email address is confirmed.
done-joined = You have accepted the invitation.
done-password = Your password is saved.
done-factor-added = The second factor is added.
done-factor-removed = The second factor is removed, and your other sign-ins have ended.
done-linked = The provider is linked.
done-unlinked = The provider is unlinked, and your other sign-ins have ended.
done-signed-out = Signed out.
done-forgotten = That browser is no longer trusted.
done-withdrawn = The application’s access is removed.

event-login_success = Signed in
event-login_failure = Failed sign-in
event-logout = Signed out
event-user_signed_out = Signed out everywhere
event-step_up = Second factor confirmed
event-account_locked = Account locked
event-account_unlocked = Account unlocked
event-password_changed = Password set
event-password_reset_request = Password link requested
event-2fa_enabled = Second factor added
event-2fa_disabled = Second factor removed
event-recovery_code_used = Recovery code used
event-recovery_codes_replaced = New recovery codes made
event-device_trusted = Browser trusted
event-identity_linked = Provider linked
event-identity_unlinked = Provider unlinked
event-email_verified = Email address confirmed
event-email_changed = Email address changed
event-credentials_cleared = Earlier password and providers removed
event-access_withdrawn = An application’s access removed
event-member_added = Added to an organisation
event-member_removed = Removed from an organisation
event-role_changed = Roles changed
event-data_exported = Data downloaded

## Faults

technical-detail = Technical detail
bad-authorization-title = This sign-in request is not valid
bad-authorization-body = The application that sent you here is not set up correctly, so it is not safe to send you back. Tell its administrator.
bad-logout-title = This sign-out request is not valid
bad-logout-body = You have not been signed out, and cannot be sent back to the application.
gate-forbidden-title = You have no access to this page
gate-forbidden-body = Your roles do not include it. Ask your administrator, or sign out to use another account.
gate-failed-title = You are not signed in
gate-failed-body = The sign-in was cancelled, took too long, or is not open to your account. It also needs cookies.
bad-request-title = This request is not valid
bad-request-body = Go back and try again.
flow-finished-title = This sign-in is finished
flow-finished-body = There is nothing more to do here.
flow-ended-title = This sign-in has expired
flow-ended-body = It was left open too long, began in another browser, or cookies are blocked. Go back to the application to start again.
form-expired-title = This form has expired
form-expired-body = Go back, reload the page and try again. Make sure that your browser accepts cookies from this site.
not-found-title = There is no such page
not-found-body = Check the address.
rate-limited-title = Too many requests
rate-limited-body = Try again in { wait }.
unavailable-title = Sign-in is unavailable right now
unavailable-body = Nothing is wrong with your account. Try again in a moment.
failed-title = Something went wrong
failed-body = The fault is on our side. Try again, and tell your administrator if it persists.
