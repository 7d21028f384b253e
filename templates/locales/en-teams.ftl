teams-lead = Members hold the roles of a team for as long as they are in it.
teams-search = Search teams
teams-search-members = Search members
teams-members = Members
teams-none = No teams yet
teams-none-hint = Make one here, or let your directory send its groups.
teams-new = New team
teams-name-hint = Whoever already has this name among their teams is in it from the start.
teams-rename-hint = Applications see this name, and may keep records under it.
teams-roles = Roles that its members hold
teams-own-roles = Own roles
teams-from-scim = This team comes from your directory, which may undo changes to its name and members.
teams-delete-warning = Its members lose the roles that they hold only through it.
teams-count = { $count ->
    [0] No members
    [one] 1 member
   *[other] { $count } members
}
teams-whom = Email address or username of a member
teams-add = Add to the team
teams-remove-warning = They lose the roles that they hold only through this team.
teams-through = Roles through teams
teams-through-team = Through the team { $team }
teams-suspended = Suspended
teams-suspended-hint = They have no access here, and keep their roles and teams for later.
teams-scim = Users and teams from your directory
teams-scim-lead = Microsoft Entra ID, Okta and other directories can keep members and teams up to date through SCIM. Whoever is deactivated there loses access here at once.
teams-scim-url = Enter this as the tenant URL or base URL:
teams-scim-key = As the secret token, enter an API key with these permissions:
teams-scim-ask = Ask an admin who manages API keys to make one.
news-team-joined = Added to the team.
news-team-left = Removed from the team.
party-team = Team
