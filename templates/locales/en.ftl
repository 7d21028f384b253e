product = Wardkey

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

## Fields

login-label = Email or username
email-label = Email
username-label = Username
name-label = Your name (optional)
password-label = Password
new-password-label = New password
roles-label = Roles
issuer-label = Issuer
preset-label = Roles and policy to start from
remember-me = Remember me on this device

## Signing in

sign-in-lead = Welcome back.
continue-to = to continue to { $application }
signed-in-as = Signed in as
login-help = Can’t sign in? Your administrator can give you a link to set a new password.
login-incomplete = Enter your email or username, and your password.
login-wrong = The email, username or password is not right. Check them and try again.
login-deactivated = This account is deactivated. Contact your administrator.
login-locked = Too many failed attempts. Try again in { $minutes ->
        [one] a minute
       *[other] { $minutes } minutes
    }, or ask your administrator to unlock the account.
login-rate-limited = Too many attempts from your network. Try again in { $minutes ->
        [one] a minute
       *[other] { $minutes } minutes
    }.

tenant-title = Choose an organisation
no-tenant-title = You have no access yet
no-tenant-body = Your account does not belong to any organisation. Contact your administrator to be added.
not-this-tenant-title = No access to this organisation
not-this-tenant-body = Your account does not belong to the organisation that the application asked for. Contact your administrator to be added.

consent-title = Allow { $application } access?
consent-lead = It will be able to:
consent-lead-in-tenant = In { $tenant }, it will be able to:
consent-module = Use { $module } with your permissions
scope-openid = Know that it is you who signed in
scope-profile = See your name and profile
scope-email = See your email address
scope-address = See your postal address
scope-phone = See your phone number
scope-roles = See your organisation and your roles in it
scope-offline_access = Keep this access after you sign out

form-post-lead = If nothing happens, select Continue.

## Signing out

logout-title = Sign out?
logout-asked-by = { $application } asked to sign you out.
logout-lead = You will be signed out of all applications that use this sign-in.
signed-out-title = You are signed out
signed-out-body = You can close this window.

## Passwords

set-password-title = Choose a password
set-password-lead = Saving it signs you out on every device.
set-password = Save password
password-hint = At least { $limit } characters. A few unrelated words work well.
password-too-short = This password is too short. Use at least { $limit } characters.
password-too-long = This password is too long. Use at most { $limit } characters.
password-common = This password is too common or too easy to guess. Choose another.
password-set-title = Your password is saved
password-set-body = You can sign in with it now.
link-ended-title = This link no longer works
link-ended-body = It has been used, replaced, or has expired. Ask your administrator for a new one.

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
next-title = Connect an application
next-apply = Declare it in a directory file, and run
next-api = or use the management API, with a key from
next-library = Point any OpenID Connect library at the issuer.

## Faults

technical-detail = Technical detail
bad-authorization-title = This sign-in request is not valid
bad-authorization-body = The application that sent you here is not set up correctly, so it is not safe to send you back. Tell its administrator.
bad-logout-title = This sign-out request is not valid
bad-logout-body = You have not been signed out, and cannot be sent back to the application.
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
rate-limited-body = Try again in { $minutes ->
        [one] a minute
       *[other] { $minutes } minutes
    }.
unavailable-title = Sign-in is unavailable right now
unavailable-body = Nothing is wrong with your account. Try again in a moment.
failed-title = Something went wrong
failed-body = The fault is on our side. Try again, and tell your administrator if it stays.
