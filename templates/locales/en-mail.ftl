## Shared by several messages

mail-link-lead = { $action }:
span = { $unit ->
    [days] { $count ->
        [one] a day
       *[other] { $count } days
    }
    [hours] { $count ->
        [one] an hour
       *[other] { $count } hours
    }
   *[minutes] { $count ->
        [one] a minute
       *[other] { $count } minutes
    }
}
factor-kind = { $kind ->
    [passkey] A passkey
    [sms] A phone number for codes
   *[totp] An authenticator app
}
not-you-ignore = If you did not ask for this, you can ignore it.
not-you-act = If this was not you or your administrator, change your password and tell your administrator at once.
review-security = Review your security settings
or-type-code = Or type this code on the page where you asked for it:

## Joining

mail-invitation-subject = You are invited to { $organisation }
mail-invitation-body = { $inviter ->
    [nobody] You are invited to join { $organisation }.
   *[other] { $inviter } invites you to join { $organisation }.
}
mail-invitation-action = Accept the invitation
mail-invitation-code = Or type this code at { $register }:
mail-invitation-note = The invitation works once, for { span }. If you did not expect it, you can ignore it.
sms-invitation = You are invited to { $organisation }: { $link } Or type { $code } at { $register }

mail-sign-up-subject = Confirm your new { $product } account
mail-sign-up-body = Confirm that this address is yours to open your account.
mail-sign-up-action = Confirm my address
mail-sign-up-code = { or-type-code }
mail-sign-up-note = The link and the code work for { span }. { not-you-ignore }

mail-already-registered-subject = You already have a { $product } account
mail-already-registered-body = Someone tried to sign up with this address, which already has an account. Nothing has changed.
mail-already-registered-action = Sign in
mail-already-registered-note = If you have forgotten your password, the sign-in page can send you a link. { not-you-ignore }

mail-approved-subject = Your { $product } account is approved
mail-approved-body = An administrator has approved your account.
mail-approved-action = Sign in

## Signing in

mail-magic-link-subject = Sign in to { $product }
mail-magic-link-body = Here is the sign-in link that you asked for.
mail-magic-link-action = Sign in
mail-magic-link-code = { or-type-code }
mail-magic-link-note = The link or the code signs you in once, within { span }. Give them to nobody. { not-you-ignore }

mail-identity-subject = Your code to link { $provider }
mail-identity-body = Someone has signed in with { $provider } and given this address. With this code, that { $provider } account can sign in as you from now on.
mail-identity-code = Type it on the page where you asked for it:
mail-identity-note = It works for { span }. Give it to nobody. { not-you-ignore }

sms-code = { $code } is your { $product } code. It works for { span }. Give it to nobody.

mail-locked-subject = Your { $product } account is locked
mail-locked-body = Too many wrong passwords were tried for your account, so it is locked for { span }.
mail-locked-action = Set a new password
mail-locked-note = If that was not you, someone may be guessing your password.

mail-suspended-subject = Your { $product } account is suspended
mail-suspended-body = Too many wrong passwords were tried for your account. Ask your administrator to unlock it.

mail-codes-locked-subject = Too many wrong codes for your { $product } account
mail-codes-locked-body = Someone passed the first step of signing in as you, and then entered too many wrong codes. No code is accepted for { span }.
mail-codes-locked-action = Set a new password
mail-codes-locked-note = If that was not you, someone has your password or can read your mail.

## Passwords

mail-reset-subject = Reset your { $product } password
mail-reset-body = Someone asked for a link to set a new password for your account.
mail-reset-action = Choose a new password
mail-reset-note = The link works once, for { span }. { not-you-ignore }

mail-reset-by-admin-subject = Reset your { $product } password
mail-reset-by-admin-body = Your administrator has sent you a link to set a new password.
mail-reset-by-admin-action = Choose a new password
mail-reset-by-admin-note = The link works once, for { span }.

mail-set-password-subject = Choose your { $product } password
mail-set-password-body = Your account is ready, and needs only a password.
mail-set-password-action = Choose a password
mail-set-password-note = The link works once, for { span }.

mail-set-passkey-subject = Set up your { $product } passkey
mail-set-passkey-body = Your administrator has sent you a link to set up a passkey, with which you sign in.
mail-set-passkey-action = Set up a passkey
mail-set-passkey-note = The link works once, for { span }.

mail-password-changed-subject = Your { $product } password was changed
mail-password-changed-body = Your account has a new password, and its other sign-ins have ended.
mail-password-changed-action = Not you? Reset your password
mail-password-changed-note = If this was you, there is nothing to do.

mail-credentials-cleared-subject = Your { $product } account is now tied to this address
mail-credentials-cleared-body = You have confirmed this address for the first time. Until now anybody could have set the account up, so its earlier password and linked providers were removed.
mail-credentials-cleared-action = { review-security }

## The account

mail-confirm-email-subject = Confirm your address for { $product }
mail-confirm-email-body = Confirm that this address is yours, to use it for your account.
mail-confirm-email-action = Confirm my address
mail-confirm-email-code = { or-type-code }
mail-confirm-email-note = The link and the code work for { span }. { not-you-ignore }

mail-email-changed-subject = Your { $product } address was changed
mail-email-changed-body = Your account now has the address { $email }, and no longer this one.
mail-email-changed-note = If this was not you, tell your administrator at once.

mail-factor-required-subject = Set up a second factor for { $product }
mail-factor-required-body = Your account now needs a second factor, such as a passkey or an authenticator app. In { span } you will no longer be able to sign in without one.
mail-factor-required-action = Set one up

mail-factor-added-subject = A second factor was added to your { $product } account
mail-factor-added-body = { factor-kind } was added to your account.
mail-factor-added-action = { review-security }
mail-factor-added-note = { not-you-act }

mail-factor-removed-subject = A second factor was removed from your { $product } account
mail-factor-removed-body = { factor-kind } was removed from your account.
mail-factor-removed-action = { review-security }
mail-factor-removed-note = { not-you-act }

mail-recovery-code-used-subject = A recovery code was used for your { $product } account
mail-recovery-code-used-body = Someone signed in with one of your recovery codes. { $left ->
    [0] None is left.
    [one] One is left.
   *[other] { $left } are left.
}
mail-recovery-code-used-action = { review-security }
mail-recovery-code-used-note = { not-you-act }

mail-recovery-codes-replaced-subject = Your { $product } account has new recovery codes
mail-recovery-codes-replaced-body = New recovery codes were made, and the earlier ones no longer work.
mail-recovery-codes-replaced-action = { review-security }
mail-recovery-codes-replaced-note = { not-you-act }

mail-provider-linked-subject = { $provider } was linked to your { $product } account
mail-provider-linked-body = You can now sign in with { $provider }.
mail-provider-linked-action = { review-security }
mail-provider-linked-note = { not-you-act }

mail-provider-unlinked-subject = { $provider } was unlinked from your { $product } account
mail-provider-unlinked-body = Your account is no longer linked to { $provider }.
mail-provider-unlinked-action = { review-security }
mail-provider-unlinked-note = { not-you-act }

## From administrators

mail-role-changed-subject = Your roles at { $organisation } have changed
mail-role-changed-body = { $roles ->
    [none] An administrator has changed your access. You now have no role at { $organisation }.
   *[other] An administrator has changed your access. Your roles at { $organisation } are now: { $roles }.
}

mail-deactivated-subject = Your { $product } account is deactivated
mail-deactivated-body = An administrator has deactivated your account, so you can no longer sign in.
mail-deactivated-note = If you did not expect this, ask your administrator.

mail-member-deactivated-subject = { $person } can no longer sign in
mail-member-deactivated-body = An administrator has deactivated the account of { $person }. You are told because you are their manager at { $organisation }.

mail-notification-subject = { $product }: { $event }
mail-notification-body = { $event }: { $person }, at { $time }.
mail-notification-action = Open the audit log
mail-notification-note = A notification rule names you for this kind of event.
sms-notification = { $product }: { $event }: { $person }, at { $time }.

mail-audit-export-subject = { $product } audit log, { $period }
mail-audit-export-body = The entries of { $period } are attached.
mail-audit-export-note = An administrator has scheduled this export. It holds personal data.
