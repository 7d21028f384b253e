
## Lists

export-list-users = Utilisateurs
export-list-members = Membres
export-list-invitations = Invitations
export-list-teams = Équipes
export-list-access-reviews = Revues des accès
export-list-access-review-members = Membres d’une revue
export-list-roles = Rôles
export-list-permission-holders = Titulaires d’une permission
export-list-tenants = Organisations
export-list-clients = Applications
export-list-registration-tokens = Jetons d’enregistrement
export-list-modules = Modules
export-list-upstreams = Fournisseurs d’identité
export-list-api-keys = Clés d’API
export-list-webhooks = Webhooks
export-list-webhook-deliveries = Envois d’un webhook
export-list-notification-rules = Règles de notification
export-list-audit = Journal d’audit
export-list-deliveries = E-mails et SMS envoyés
export-list-jobs = Tâches en échec
export-list-duplicates = Doublons probables
export-list-accounts-without-tenant = Comptes sans organisation
export-list-unused-accounts = Comptes inutilisés
export-list-incomplete-accounts = Comptes incomplets
export-list-old-invitations = Anciennes invitations

## export_parts.html

export-list = Liste
export-all-pages = Le fichier contient toutes les pages de cette liste, avec ses filtres actuels.
export-on-a-schedule = Planifier un envoi
export-close = Fermer
export-stopped-not_allowed = La dernière personne à l’avoir modifié n’a plus accès à cette liste.
export-stopped-too_large = La liste est trop volumineuse pour un envoi par e-mail.

## exports.html

export-of-lists = Une liste sous forme de fichier, tout de suite ou par e-mail à intervalles réguliers. Chaque export est inscrit au journal d’audit.
export-filters = Filtres
export-no-filter = Aucun. Pour restreindre une liste, filtrez-la sur sa page, puis exportez-la de là.
export-columns = Colonnes
export-schedule-of-list = À la fin de chaque période, la liste est envoyée dans son état du moment. Les envois cessent si vous n’y avez plus accès.
export-schedule-of-log = À la fin de chaque période, ses entrées sont envoyées. Les envois cessent si vous n’y avez plus accès.
export-nothing = Rien à exporter
export-nothing-why = Vos rôles ne donnent accès à aucune liste.

## Mail

kind-list-export = Export planifié d’une liste
mail-list-export-subject = Export { $product }, { $period }
mail-list-export-body = La liste du { $period } est en pièce jointe.
mail-list-export-note = Un administrateur a planifié cet export. Il peut contenir des données personnelles.
