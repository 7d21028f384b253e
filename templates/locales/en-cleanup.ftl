
## The report

cleanup-lead = What has gathered over time, and may need a look.
cleanup-duplicates = Likely duplicates
cleanup-without_tenant = Accounts with no tenant
cleanup-unused = Unused accounts
cleanup-incomplete = Incomplete accounts
cleanup-invitations = Old invitations
cleanup-about-duplicates = Groups of accounts with nearly the same address, or the same phone number or name.
cleanup-about-without_tenant = They are members nowhere, and so open no application.
cleanup-about-unused = Active, but not used for { $days } days or more.
cleanup-about-incomplete = They lack a name, a verified address, a way to sign in, or a role.
cleanup-about-invitations = Never accepted, and expired or 30 days old.
cleanup-nothing = Nothing to clean up
cleanup-nothing-found = Nothing of this kind was found.
cleanup-alike-email = Similar address
cleanup-alike-phone_number = Same phone number
cleanup-alike-name = Same name
cleanup-days = Days without use
cleanup-lacks-anything = Anything missing
cleanup-lacks-name = No name
cleanup-lacks-verified_email = Address not verified
cleanup-lacks-credential = No way to sign in
cleanup-lacks-role = No role
cleanup-deactivate = Deactivate the selected accounts

## Merging

cleanup-merge = Merge two accounts
cleanup-merge-lead = One account takes over the other’s access. Make sure that both are the same person’s: anyone can give themselves another’s name.
cleanup-keep = Keep
cleanup-drop = Drop
cleanup-account-to-keep = Account to keep
cleanup-account-to-drop = Account to drop
cleanup-named-by = Its email address or username.
cleanup-erase = Erase the dropped account
cleanup-erase-hint = Otherwise it is deactivated, and its history stays in the audit log.
cleanup-preview = Preview the merge
cleanup-swap = Keep the other one
cleanup-change = Choose differently
cleanup-afterwards = The kept account afterwards
cleanup-what-happens = What else happens
cleanup-is-deactivated = { $email } is deactivated, signed out everywhere, and loses its memberships. Applications that know it by its ID are not told of the other.
cleanup-is-erased = { $email } is signed out everywhere and erased for good. Applications that know it by its ID are not told of the other.
cleanup-no-credential-moves = No password, second factor or linked provider moves. The person signs in as they do to the kept account.
cleanup-providers-unlinked = These providers are unlinked, and the person can link them again in their account: { $providers }.
cleanup-reports = Members who get the kept account as their manager: { $count }.
cleanup-confirm = Merge the accounts
news-merged = The accounts are merged.
