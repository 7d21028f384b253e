teams-lead = Les membres ont les rôles d’une équipe tant qu’ils en font partie.
teams-search = Rechercher une équipe
teams-search-members = Rechercher un membre
teams-members = Membres
teams-none = Aucune équipe pour l’instant
teams-none-hint = Créez-en une ici, ou laissez votre annuaire envoyer ses groupes.
teams-new = Nouvelle équipe
teams-name-hint = Les personnes qui ont déjà ce nom parmi leurs équipes en font partie d’emblée.
teams-rename-hint = Les applications voient ce nom, et peuvent y rattacher des données.
teams-roles = Rôles de ses membres
teams-own-roles = Rôles propres
teams-from-scim = Cette équipe vient de votre annuaire, qui peut annuler un changement de son nom ou de ses membres.
teams-delete-warning = Ses membres perdent les rôles qu’ils ne tiennent que d’elle.
teams-count = { $count ->
    [0] Aucun membre
    [one] 1 membre
   *[other] { $count } membres
}
teams-whom = Adresse e-mail ou identifiant d’un membre
teams-add = Ajouter à l’équipe
teams-remove-warning = Cette personne perd les rôles qu’elle ne tient que de cette équipe.
teams-through = Rôles par les équipes
teams-through-team = Par l’équipe { $team }
teams-suspended = Accès suspendu
teams-suspended-hint = Cette personne n’a pas accès ici, et garde ses rôles et ses équipes pour plus tard.
teams-scim = Utilisateurs et équipes de votre annuaire
teams-scim-lead = Microsoft Entra ID, Okta et d’autres annuaires peuvent tenir à jour les membres et les équipes par SCIM. Une personne qui y est désactivée perd aussitôt son accès ici.
teams-scim-url = Saisissez ceci comme URL du locataire ou URL de base :
teams-scim-key = Comme jeton secret, saisissez une clé d’API dotée de ces permissions :
teams-scim-ask = Demandez-en une à un administrateur qui gère les clés d’API.
news-team-joined = La personne est ajoutée à l’équipe.
news-team-left = La personne est retirée de l’équipe.
party-team = Équipe
