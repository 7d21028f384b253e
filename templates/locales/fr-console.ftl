## Names that a page puts together

state-active = Actif
state-deactivated = Désactivé
state-pending = En attente
state-visitor = Visiteur
state-locked = Verrouillé
state-disabled = Désactivé
state-open = En cours
state-closed = Clôturée
state-accepted = Acceptée
state-revoked = Révoquée
state-expired = Expirée
state-confirmed = Confirmé
state-removed = Retiré
state-queued = En file d’attente
state-delivered = Remis
state-sent = Envoyé
state-retrying = Nouvel essai prévu
state-failed = Échec
state-warning = Avertissement
state-next = Suivante
state-signing = En service
state-retired = En fin de vie
state-withdrawn = Retirée

factor-name-passkey = Clé d’accès
factor-name-totp = Application d’authentification
factor-name-sms = SMS
channel-mail = Par e-mail
channel-sms = Par SMS
channel-console = Dans la console

reach-tenant = Tout
reach-region = Sa région
reach-team = Son équipe
reach-assigned = Ses attributions
reach-own = Ses données
verb-view = voir
verb-manage = gérer
verb-assign = attribuer
area-iam-api_keys = Clés d’API
area-iam-audit = Journal d’audit
area-iam-imports = Imports
area-iam-invitations = Invitations
area-iam-members = Membres
area-iam-overrides = Ajustements des rôles
area-iam-roles = Rôles
area-iam-settings = Paramètres
area-iam-teams = Équipes
area-iam-upstreams = Fournisseurs d’identité
area-iam-webhooks = Webhooks

reason-instance_admin = Un administrateur de l’instance a toutes les permissions.
reason-role = Le rôle { $role } l’accorde.
reason-override_grant = Cette organisation l’ajoute au rôle { $role }.
reason-override_revoke = Cette organisation la retire du rôle { $role }.

party-anonymous = Personne inconnue
party-system = Wardkey
party-command_line = Ligne de commande
party-setup = Page de configuration
party-user = Utilisateur effacé
party-client = Application
party-api_key = Clé d’API
party-role = Rôle
party-tenant = Organisation
party-module = Module
party-upstream = Fournisseur d’identité
party-invitation = Invitation
party-grant = Autorisation
party-webhook = Webhook
party-notification_rule = Règle de notification
party-export_schedule = Export planifié
party-access_review = Revue des accès
party-mail_template = Modèle d’e-mail
party-job = Tâche

job-send_message = Envoyer un e-mail ou un SMS
job-deliver_webhook = Envoyer un webhook
job-erase_person = Effacer une personne du journal d’audit
job-sweep = Supprimer ce qui a expiré
job-sweep_visitors = Supprimer les visiteurs de la démo
job-maintain_keys = Renouveler les clés de signature
job-archive_audit = Archiver le journal d’audit
job-mail_exports = Envoyer les exports planifiés

## What has just been done

news-saved = Modifications enregistrées.
news-created = Création effectuée.
news-deleted = Suppression effectuée.
news-revoked = Révocation effectuée.
news-queued = L’opération est en file d’attente et démarrera dans un instant.
news-read = Tout a été marqué comme lu.
news-bulk = L’action a été appliquée à tous les utilisateurs sélectionnés.
news-user-created = L’utilisateur a été créé.
news-approved = Le compte a été approuvé. Cette personne peut maintenant se connecter.
news-activated = Le compte a été réactivé, avec ses anciens accès.
news-deactivated = Le compte a été désactivé et toutes ses sessions ont été fermées.
news-unlocked = Le compte a été déverrouillé.
news-signed-out = Toutes ses sessions ont été fermées.
news-reset-link = Un nouveau lien a été créé. Les précédents ne sont plus valables.
news-factor-removed = Le second facteur a été supprimé.
news-erased = L’utilisateur a été effacé.
news-moved = Transfert effectué.
news-membership-ended = Cette personne n’est plus membre.
news-invited = L’invitation est prête.
news-review-opened = La revue a commencé.
news-decided = Décision enregistrée.
news-review-closed = La revue a été clôturée.
news-role-created = Le rôle a été créé. Choisissez maintenant ses permissions.
news-tenant-created = L’organisation a été créée. Elle peut maintenant accueillir des membres.
news-client-created = L’application a été connectée.
news-secret-rotated = Un nouveau secret a été créé.
news-keys-rotated = Les clés ont été renouvelées.
news-reverted = Les anciennes valeurs ont été rétablies, dans une nouvelle entrée.
news-template-reset = Le texte par défaut a été rétabli.
news-applied = Le fichier a été appliqué.

## Kinds of mail

kind-invitation = Invitation
kind-sign-up = Confirmation d’inscription
kind-already-registered = Inscription avec une adresse connue
kind-approved = Compte approuvé
kind-magic-link = Lien de connexion
kind-identity = Code pour associer un fournisseur
kind-locked = Compte verrouillé
kind-suspended = Compte suspendu
kind-codes-locked = Trop de codes incorrects
kind-reset = Mot de passe oublié
kind-reset-by-admin = Lien de réinitialisation d’un administrateur
kind-set-password = Lien de bienvenue
kind-set-passkey = Lien pour créer une clé d’accès
kind-password-changed = Mot de passe modifié
kind-credentials-cleared = Ancien mot de passe et fournisseurs supprimés
kind-confirm-email = Confirmation d’adresse
kind-email-changed = Adresse modifiée
kind-factor-required = Second facteur exigé
kind-factor-added = Second facteur ajouté
kind-factor-removed = Second facteur supprimé
kind-recovery-code-used = Code de récupération utilisé
kind-recovery-codes-replaced = Nouveaux codes de récupération
kind-provider-linked = Fournisseur associé
kind-provider-unlinked = Fournisseur dissocié
kind-role-changed = Rôles modifiés
kind-deactivated = Compte désactivé
kind-member-deactivated = Avis de désactivation au responsable
kind-notification = Notification
kind-audit-export = Export planifié du journal d’audit

## Types of event

events-sign_in = Connexion et sécurité
events-accounts = Comptes
events-access = Membres et rôles
events-integrations = Applications et clés
events-data = Imports, exports et sauvegardes
events-settings = Paramètres

type-login_success = Connexion
type-login_failure = Échec de connexion
type-logout = Déconnexion
type-session_expired = Session expirée
type-step_up = Second facteur confirmé
type-account_locked = Compte verrouillé
type-account_unlocked = Compte déverrouillé
type-password_reset_request = Lien de réinitialisation créé
type-password_changed = Mot de passe modifié
type-2fa_enabled = Second facteur ajouté
type-2fa_disabled = Second facteur supprimé
type-2fa_required = Second facteur exigé
type-recovery_code_used = Code de récupération utilisé
type-recovery_codes_replaced = Codes de récupération renouvelés
type-credentials_cleared = Ancien mot de passe et fournisseurs supprimés
type-user_signed_out = Déconnexion de tous les appareils
type-approval_requested = Approbation demandée
type-user_approved = Utilisateur approuvé
type-user_activated = Utilisateur réactivé
type-user_deactivated = Utilisateur désactivé
type-user_deleted = Utilisateur supprimé
type-user_created = Utilisateur créé
type-user_updated = Utilisateur modifié
type-user_erased = Données personnelles effacées
type-email_changed = Adresse e-mail modifiée
type-email_verified = Adresse e-mail confirmée
type-terms_accepted = Conditions d’utilisation acceptées
type-data_exported = Données personnelles téléchargées
type-device_trusted = Navigateur de confiance ajouté
type-device_forgotten = Navigateur de confiance retiré
type-identity_linked = Fournisseur associé
type-identity_unlinked = Fournisseur dissocié
type-consent_given = Consentement donné
type-access_withdrawn = Consentement retiré
type-grant_revoked = Autorisation révoquée
type-access_token_revoked = Jeton d’accès révoqué
type-code_replayed = Code de connexion utilisé deux fois
type-everyone_signed_out = Tout le monde déconnecté
type-refresh_token_reused = Jeton de renouvellement utilisé deux fois
type-member_added = Membre ajouté
type-member_updated = Membre modifié
type-member_removed = Membre retiré
type-role_changed = Rôles d’un membre modifiés
type-invitation_created = Invitation envoyée
type-invitation_resent = Invitation renvoyée
type-invitation_accepted = Invitation acceptée
type-invitation_revoked = Invitation révoquée
type-role_created = Rôle créé
type-role_updated = Rôle modifié
type-role_deleted = Rôle supprimé
type-access_review_opened = Revue des accès lancée
type-access_confirmed = Accès confirmé lors d’une revue
type-access_removed = Accès retiré lors d’une revue
type-access_review_closed = Revue des accès clôturée
type-client_created = Application connectée
type-client_updated = Application modifiée
type-client_deleted = Application supprimée
type-client_secret_changed = Secret d’une application modifié
type-registration_token_created = Jeton d’enregistrement créé
type-registration_token_revoked = Jeton d’enregistrement révoqué
type-module_created = Module créé
type-module_updated = Module modifié
type-module_deleted = Module supprimé
type-upstream_created = Fournisseur d’identité ajouté
type-upstream_updated = Fournisseur d’identité modifié
type-upstream_deleted = Fournisseur d’identité supprimé
type-upstream_connection_changed = Secret d’un fournisseur d’identité modifié
type-api_key_created = Clé d’API créée
type-api_key_rotated = Clé d’API renouvelée
type-api_key_revoked = Clé d’API révoquée
type-webhook_created = Webhook créé
type-webhook_updated = Webhook modifié
type-webhook_deleted = Webhook supprimé
type-webhook_secret_changed = Secret d’un webhook modifié
type-webhook_tested = Webhook testé
type-webhook_replayed = Message d’un webhook renvoyé
type-keys_created = Clés de signature créées
type-keys_rotated = Clés de signature renouvelées
type-keys_retired = Clés de signature en fin de vie
type-keys_revoked = Clés de signature révoquées
type-keys_deleted = Anciennes clés de signature supprimées
type-master_key_rotated = Clé maîtresse remplacée
type-tenant_created = Organisation créée
type-tenant_updated = Organisation modifiée
type-tenant_deleted = Organisation supprimée
type-policy_updated = Règles de sécurité modifiées
type-preset_adopted = Rôles et règles de départ adoptés
type-branding_updated = Apparence modifiée
type-organisation_updated = Profil de l’organisation modifié
type-mail_template_updated = Modèle d’e-mail modifié
type-mail_template_tested = E-mail de test envoyé
type-notification_rule_created = Règle de notification créée
type-notification_rule_updated = Règle de notification modifiée
type-notification_rule_deleted = Règle de notification supprimée
type-export_schedule_created = Export planifié
type-export_schedule_updated = Export planifié modifié
type-export_schedule_deleted = Export planifié supprimé
type-audit_exported = Journal d’audit exporté
type-audit_archived = Entrées du journal archivées
type-directory_exported = Annuaire exporté
type-import_started = Import lancé
type-import_finished = Import terminé
type-import_failed = Échec d’un import
type-list_exported = Liste exportée
type-users_merged = Comptes fusionnés
type-backup_created = Sauvegarde effectuée
type-backup_failed = Échec d’une sauvegarde
type-backup_downloaded = Sauvegarde téléchargée
type-backup_uploaded = Sauvegarde téléversée
type-backup_deleted = Sauvegarde supprimée
type-backup_restored = Sauvegarde restaurée
type-restore_failed = Échec d’une restauration
type-team_created = Équipe créée
type-team_updated = Équipe modifiée
type-team_deleted = Équipe supprimée
type-job_retried = Tâche relancée
type-job_discarded = Tâche abandonnée

## layout.html

admin-overview = Aperçu
admin-users = Utilisateurs
admin-invitations = Invitations
admin-access-reviews = Revues des accès
admin-roles = Rôles
admin-permissions = Permissions
admin-tenants = Organisations
admin-applications = Applications
admin-modules = Modules
admin-sign-in-providers = Fournisseurs d’identité
admin-api-keys = Clés d’API
admin-webhooks = Webhooks
admin-audit-log = Journal d’audit
admin-settings = Paramètres
admin-system = Système
admin-nothing-was-changed = Rien n’a été modifié.
admin-copy-this-secret-now = Copiez ce secret maintenant. Il ne sera plus affiché.
admin-skip-to-the-content = Aller au contenu
admin-menu = Menu
admin-tenant = Organisation
admin-all-tenants = Toutes les organisations
admin-switch = Changer
admin-notifications = Notifications
admin-sections = Rubriques
admin-people = Personnes
admin-access = Accès
admin-integrations = Intégrations
admin-teams-section = Équipes
admin-imports-section = Import
admin-exports-section = Export
admin-cleanup-section = Nettoyage
admin-backups-section = Sauvegardes
admin-data = Données
admin-administration = Administration

## parts.html

admin-organisation = Organisation
admin-branding = Apparence
admin-policy = Règles de sécurité
admin-mail = E-mail
admin-directory-file = Fichier d’annuaire
admin-entries = Entrées
admin-scheduled-exports = Exports planifiés
admin-integrity-and-archives = Intégrité et archives
admin-health = État
admin-failed-jobs = Tâches en échec
admin-signing-keys = Clés de signature
admin-first-page = Première page
admin-next-page = Page suivante
admin-save = Enregistrer
admin-one-on-each-line = Une valeur par ligne.
admin-last-day = Dernier jour
admin-access-ends-by-itself = L’accès prend fin automatiquement après ce jour.
admin-department = Service
admin-region = Région
admin-manager = Responsable
admin-the-email-address-of = L’adresse e-mail d’un autre membre.
admin-teams = Équipes
admin-linked-record = Fiche associée
admin-the-id-of-their = L’ID de sa fiche dans vos applications.
admin-email-address = Adresse e-mail
admin-full-name = Nom complet
admin-given-name = Prénom
admin-family-name = Nom de famille
admin-username = Nom d’utilisateur
admin-a-second-name-to = Un autre identifiant de connexion, par exemple un matricule.
admin-phone = Téléphone
admin-date-of-birth = Date de naissance
admin-language = Langue
admin-street = Rue
admin-town-or-city = Ville
admin-postcode = Code postal
admin-state-or-county = Région ou province
admin-country = Pays
admin-custom-attributes = Champs personnalisés
admin-one-on-each-line-written = Un par ligne, sous la forme nom = valeur.
admin-further-events = Autres événements
admin-patterns-hint = Séparés par des virgules. Un astérisque remplace la fin du nom : * désigne tous les événements, et billing.* tous ceux de ce module.
admin-from-a-module = Issu d’un module
admin-pages-of-this-section = Pages de cette rubrique
admin-of-tenant-what-is = Pour { $tenant }. Un champ vide reprend la valeur de l’instance.
admin-of-the-whole-instance = Pour toute l’instance. Choisissez une organisation pour modifier ses propres paramètres.
admin-never = Jamais
admin-no-role = Aucun rôle
admin-none = Aucun
admin-copied = Copié
admin-copy = Copier
admin-nothing-matches = Aucun résultat
admin-try-fewer-filters-or = Essayez avec moins de filtres ou une autre orthographe.
admin-search = Rechercher
admin-pages-of-this-list = Pages de cette liste
admin-who-gains-and-who = Qui gagne ou perd des permissions
admin-users-text = { $count ->
    [one] { $count } utilisateur
   *[other] { $count } utilisateurs
}
admin-gain = En plus :
admin-lose = En moins :
admin-nobody-would-gain-or = Personne ne gagnerait ni ne perdrait de permission.
admin-cancel = Annuler
admin-you-can-see-this = Vous pouvez consulter cette page, mais pas la modifier.
admin-address-and-custom-attributes = Adresse et champs personnalisés
admin-events = Événements
admin-reach-of-permission = Portée de { $permission }
admin-rule = Règle :
admin-time = Date
admin-event = Événement
admin-by = Par
admin-about = Concerne
admin-ip-address = Adresse IP

## api_key_new.html

admin-what-it-is-for = À quoi elle sert
admin-rights = Droits
admin-only-the-permissions-that = Seulement les permissions que je choisis
admin-those-of-an-instance = Ceux d’un administrateur de l’instance
admin-the-key-works-only = La clé ne fonctionne que tant que vous avez vous-même ces permissions.
admin-calls-per-minute = Appels par minute
admin-empty-for-the-policys = Laissez vide pour appliquer la limite des règles de sécurité.
admin-create = Créer
admin-new-api-key = Nouvelle clé d’API

## api_keys.html

admin-instance-admin = Admin de l’instance
admin-rotate = Renouveler
admin-it-gets-a-new = La clé reçoit un nouveau secret. L’ancien reste valable pendant 24 heures.
admin-revoke = Révoquer
admin-whatever-uses-it-stops = Tout ce qui l’utilise cessera aussitôt de fonctionner.
admin-no-api-keys-yet = Pas encore de clé d’API
admin-give-each-script-its = Donnez à chaque script sa propre clé, avec les seules permissions dont il a besoin.
admin-with-a-key-a = Avec une clé, un script peut faire ce que fait cette console.
admin-name = Nom
admin-expires = Expiration
admin-last-used = Dernière utilisation
admin-actions = Actions
admin-the-old-secret-works = L’ancien secret reste valable jusqu’au

## audit.html

admin-export = Exporter
admin-any-severity = Toutes les gravités
admin-every-sign-in-and = Toutes les connexions et modifications. Fuseau horaire : { $zone }.
admin-live = En direct
admin-any-event = Tous les événements
admin-about-email-address-or = Concerne : e-mail ou ID
admin-by-email-address-or = Par : e-mail ou ID
admin-more-filters = Plus de filtres
admin-from = Du
admin-to = Au
admin-part-of-a-type = Partie d’un type, ou module

## audit_entry.html

admin-revert = Rétablir
admin-the-earlier-values-come = Les anciennes valeurs seront rétablies, dans une nouvelle entrée. Celle-ci restera dans le journal.
admin-reported-by-the-module = Signalé par le module
admin-browser = Navigateur
admin-place-in-the-chain = Position dans la chaîne
admin-field = Champ
admin-before = Avant
admin-after = Après

## audit_integrity.html

admin-checkpoints-that-you-have = Points de contrôle que vous avez conservés
admin-without-any-edited-removed = Même sans point de contrôle, les entrées modifiées, supprimées ou déplacées sont détectées.
admin-verify = Vérifier
admin-download = Télécharger
admin-no-archives-yet = Pas encore d’archive
admin-entries-that-are-older = Passé le délai fixé par les règles de sécurité, les entrées sont déplacées ici, compressées et chiffrées.
admin-the-log-is-intact = Le journal est intact : { $entries ->
    [one] { $entries } entrée a été vérifiée
   *[other] { $entries } entrées ont été vérifiées
}{ $archived ->
    [0] { "." }
   *[other] , dont { $archived } dans les archives.
}
admin-the-log-has-been = Le journal a été altéré.
admin-checkpoint = Point de contrôle
admin-it-vouches-for-the = { $count ->
    [one] Il garantit la première entrée.
   *[other] Il garantit les { $count } premières entrées.
} Conservez-en une copie ailleurs : elle permettra de vérifier que la fin du journal n’a pas été supprimée.
admin-verify-the-log = Vérifier le journal

## audit_schedules.html

admin-every-day = Chaque jour
admin-every-week = Chaque semaine
admin-every-month = Chaque mois
admin-resume = Reprendre
admin-pause = Suspendre
admin-delete = Supprimer
admin-no-more-exports-are = Ces destinataires ne recevront plus cet export.
admin-recipients = Destinataires
admin-email-addresses-with-commas = Adresses e-mail, séparées par des virgules.
admin-when = Fréquence
admin-format = Format
admin-schedule = Planifier
admin-mail-is-off-on = Les e-mails sont désactivés sur ce serveur : rien ne peut être envoyé pour le moment.
admin-status = Statut
admin-schedule-an-export = Planifier un export
admin-each-period-is-mailed = L’export est envoyé par e-mail à la fin de chaque période. Si aucun événement n’est coché, il les contient tous.

## choose_tenant.html

admin-choose-a-tenant = Choisissez une organisation
admin-name-your-organisation = Nommez votre organisation
admin-this-page-is-about = Cette page concerne une seule organisation.
admin-people-are-members-of = Les personnes sont membres d’une organisation et y ont leurs rôles.
admin-name-of-your-organisation = Nom de votre organisation
admin-continue = Continuer

## client.html

admin-nobody-can-sign-in = Personne ne pourra s’y connecter, et ses jetons ne seront plus valables.
admin-set-up-and-try = Configurer et tester
admin-home-page = Page d’accueil
admin-return-addresses = Adresses de retour
admin-where-people-are-sent = Les adresses où les personnes sont renvoyées après la connexion, une par ligne. Les développeurs les appellent « redirect URIs ».
admin-return-addresses-after-signing = Adresses de retour après la déconnexion
admin-modules-that-it-may = Modules qu’elle peut appeler
admin-it-learns-what-people = Elle saura ce que chacun peut faire dans ces modules. Sans module, elle saura seulement qui se connecte.
admin-role-ids = ID des rôles
admin-ask-each-user-for = Demander le consentement de chaque utilisateur
admin-for-an-application-of = Pour une application tierce.
admin-grant-types = Types d’autorisation (grant types)
admin-client-authentication = Authentification du client
admin-the-secret-sent-either = Le secret, quel que soit le mode d’envoi
admin-allowed-scopes = Scopes autorisés
admin-eddsa-keys = Publier aussi des clés EdDSA
admin-logo-address = Adresse web de son logo
admin-sign-in-starts-at = Adresse qui lance une connexion
admin-back-channel = Adresse de déconnexion par canal arrière
admin-front-channel = Adresse de déconnexion par canal avant
admin-key-set-address = Adresse de ses clés publiques
admin-key-set = Ou ses clés publiques, en JWK set
admin-request-uris = Adresses de ses objets de requête
admin-userinfo-algorithm = Algorithme de userinfo
admin-unsigned = JSON non signé
admin-subject-type = Identifiants des utilisateurs
admin-subjects-public = Les mêmes pour toutes les applications
admin-subjects-pairwise = Les siens (pairwise)
admin-subjects-hint = Après un changement, elle ne reconnaît plus ses utilisateurs.
admin-sector = Identifiant de secteur
admin-security-profile = Profil de sécurité
admin-no-profile = Aucun
admin-must-push = Elle doit pousser ses requêtes (PAR)
admin-must-sign = Elle doit signer ses requêtes
admin-must-prove = Ses jetons doivent être liés à une clé (DPoP)
admin-self-registered = Enregistrée d’elle-même
admin-self-registered-hint = Cette application s’est enregistrée d’elle-même et gère ses propres réglages. Chaque utilisateur doit donner son accord, et elle n’obtient que les modules ouverts à ces applications.
admin-open-to-self-registered = Ouvert aux applications qui s’enregistrent d’elles-mêmes, comme les assistants IA
admin-self-registration = Applications qui s’enregistrent d’elles-mêmes
admin-who-can-register = Qui peut enregistrer une application
admin-registration-closed = Seulement les administrateurs
admin-registration-token = Quiconque a un jeton d’enregistrement
admin-registration-open = Tout le monde
admin-metadata-documents = Une application peut s’identifier par une adresse web (comme les clients MCP)
admin-registration-tokens = Jetons d’enregistrement
admin-registration-tokens-lead = Avec l’un d’eux, une application s’enregistre d’elle-même.
admin-registration-is-closed = Seuls les administrateurs peuvent enregistrer des applications : ces jetons sont sans effet. La politique peut ouvrir l’enregistrement.
admin-uses-left = Utilisations restantes
admin-uses = Applications qu’il peut enregistrer
admin-new-registration-token = Nouveau jeton d’enregistrement
admin-registered-ones-stay = Les applications qu’il a enregistrées restent.
admin-with-spaces-between-them = Séparés par des espaces. Laissez vide pour tout autoriser.
admin-id-token-algorithm = Algorithme du jeton d’identité
admin-access-token-algorithm = Algorithme du jeton d’accès
admin-open-to-demo-visitors = Accessible aux visiteurs de la démo
admin-the-old-secret-stops = L’ancien secret cesse de fonctionner
admin-in-24-hours = Dans 24 heures
admin-in-7-days = Dans 7 jours
admin-at-once-because-it = Immédiatement, car il a été divulgué
admin-make-a-new-secret = Renouveler le secret
admin-its-own-roles-as = Ses propres rôles, en tant que service automatisé
admin-for-its-developers = Pour les développeurs
admin-secret = Secret

## client_new.html

admin-people-see-it-when = Il s’affiche lors de la connexion.
admin-client-id = ID client
admin-what-applications-see-made = Ce que voient les applications. Si vous le laissez vide, il est créé à partir du nom.
admin-kind = Type
admin-web-application = Application web
admin-runs-on-a-server = Fonctionne sur un serveur et peut garder un secret.
admin-browser-or-mobile-app = Application mobile ou de navigateur
admin-runs-on-peoples-devices = Fonctionne sur les appareils des utilisateurs, sans secret.
admin-service = Service automatisé
admin-acts-for-itself-with = Agit en son propre nom, sans que personne se connecte.
admin-connect = Connecter
admin-connect-an-application = Connecter une application

## client_setup.html

admin-issuer = Émetteur
admin-discovery = Adresse de découverte
admin-sign-in-afresh = Se reconnecter
admin-to-see-the-sign = Pour voir la page de connexion ou essayer un autre compte. Cela vous déconnecte de la console.
admin-try-a-sign-in = Tester la connexion
admin-what-its-developers-need = Ce qu’il faut à ses développeurs
admin-runs-the-real-sign = Lance la vraie connexion de cette application et montre ce qu’elle recevrait. L’application elle-même n’est pas nécessaire.
admin-settings-to-copy = Paramètres à copier
admin-put-the-secret-into = Placez le secret dans la variable d’environnement CLIENT_SECRET.

## clients.html

admin-no-applications-yet = Pas encore d’application
admin-connect-one-and-you = Connectez-en une pour obtenir les paramètres à copier et tester sa connexion.
admin-the-programs-that-send = Les logiciels qui envoient les personnes se connecter ici, ou qui se connectent eux-mêmes.

## directory_file.html

admin-apply = Appliquer
admin-text-of-the-file = Texte du fichier
admin-delete-what-the-file = Supprimer ce qui ne figure pas dans le fichier
admin-users-are-never-deleted = Les utilisateurs ne sont jamais supprimés, mais ils peuvent être retirés d’une organisation.
admin-review-the-changes = Vérifier les modifications
admin-roles-tenants-applications-users = Les rôles, organisations, applications, utilisateurs et règles de sécurité en un seul fichier, à conserver dans un outil de gestion de versions.
admin-what-changes = Ce qui change
admin-nothing-all-is-as = Rien : tout correspond déjà au fichier.
admin-or-choose-a-file = Ou choisissez un fichier

## health.html

admin-working = Fonctionne
admin-off = Désactivé
admin-needs-attention = À vérifier
admin-database = Base de données
admin-wardkey-smtp-url-turns = S’active avec WARDKEY_SMTP_URL.
admin-background-jobs = Tâches en arrière-plan
admin-overdue-overdue-failed-failed = { $overdue } en retard, { $failed } en échec
admin-sealing-of-the-audit = Scellement du journal d’audit
admin-recipient = Destinataire
admin-nothing-sent-yet = Aucun envoi pour le moment
admin-each-message-appears-here = Chaque message apparaît ici avec le résultat de son envoi, mais sans son texte.
admin-mail-and-sms-of = E-mails et SMS des 30 derniers jours
admin-answer = Réponse

## invitations.html

admin-it-has-been-sent = L’invitation a été envoyée. La personne peut aussi saisir le code { $code } sur la page d’inscription.
admin-pass-this-link-on = Transmettez ce lien, ou le code { $code } à saisir sur la page d’inscription. Ils ne seront plus affichés.
admin-send-by = Envoyer par
admin-for-an-sms-with = Pour un SMS, avec l’indicatif du pays.
admin-invite = Inviter
admin-send-again = Renvoyer
admin-no-invitations = Aucune invitation
admin-an-invitation-lets-someone = Une invitation permet à une personne de créer son compte, ou de vous rejoindre avec celui qu’elle a déjà.
admin-invite-someone = Inviter quelqu’un
admin-department-teams-manager-and = Service, équipes, responsable et dernier jour

## jobs.html

admin-retry = Relancer
admin-discard = Abandonner
admin-it-will-never-be = Cette tâche ne sera jamais exécutée.
admin-no-failed-jobs = Aucune tâche en échec
admin-a-job-that-fails = Une tâche qui échoue est relancée cinq fois. Si elle échoue encore, elle reste ici pendant 30 jours.
admin-job = Tâche
admin-why-it-failed = Cause de l’échec
admin-attempts = Tentatives
admin-next-attempt = Prochaine tentative

## mail_template.html

admin-edited = Modifié
admin-reset = Réinitialiser
admin-your-wording-is-dropped = Votre texte sera supprimé et remplacé par le texte par défaut.
admin-subject = Objet
admin-bold = Gras
admin-italic = Italique
admin-heading = Titre
admin-list = Liste
admin-link = Lien
admin-text = Texte
admin-markdown-hint = Markdown : **gras**, *italique*, # Titre, - élément, [texte](adresse).
admin-send-me-a-test = M’envoyer un test
admin-a-test-is-on = Un test est en cours d’envoi à { $address }. Rien n’est encore enregistré.
admin-formatting = Mise en forme
admin-web-address = Adresse web
admin-source = Source
admin-variables = Variables
admin-preview = Aperçu

## mail_templates.html

admin-mail-that-can-open = Les e-mails qui donnent accès à un compte existant utilisent toujours le texte de l’instance.
admin-the-words-of-each = Le texte de chaque e-mail, dans chaque langue.

## member_access.html

admin-withheld = Retirée
admin-not-held = Non accordée
admin-what-they-may-do = Ce que cette personne peut faire, et pourquoi
admin-permission = Permission
admin-reach = Portée
admin-why = Pourquoi
admin-none-of-their-roles = Aucun de ses rôles ne l’accorde.

## membership.html

admin-access-to-tenant = Accès à { $tenant }
admin-their-shared-roles-and = Ses rôles partagés et son dernier jour sont conservés, mais pas ses équipes, sa région, son service ni son responsable.
admin-move = Transférer
admin-end-the-membership = Retirer de l’organisation
admin-they-lose-their-access = Cette personne perdra aussitôt son accès ici. Son compte sera conservé.
admin-they-are-mailed-when = Cette personne reçoit un e-mail quand ses rôles changent.
admin-move-to-another-tenant = Transférer vers une autre organisation

## module.html

admin-new-module = Nouveau module
admin-no-role-or-application = Aucun rôle ni aucune application ne doit encore l’utiliser.
admin-audience = Audience
admin-the-address-by-which = L’adresse qui le désigne dans les jetons.
admin-one-on-each-line-written-as = Une par ligne, sous la forme resource.action.
admin-services-that-may-write = Services automatisés pouvant inscrire ses événements au journal d’audit
admin-client-ids-one-on = Un ID client par ligne.

## modules.html

admin-built-in = Intégré
admin-the-parts-of-your = Les parties de vos logiciels qui vérifient ce que chacun peut faire. Chaque module déclare ses permissions.

## notification_rule.html

admin-notification-rule = Règle de notification
admin-how = Comment
admin-this-rule-then-notifies = Cette règle ne préviendra plus personne.
admin-to-a-number-that = À un numéro confirmé par son titulaire.
admin-all-instance-admins = Tous les administrateurs de l’instance
admin-the-holders-of-these = Les titulaires de ces rôles
admin-these-people = Ces personnes
admin-who-is-told = Qui prévenir

## notification_rules.html

admin-new-rule = Nouvelle règle
admin-nobody-is-notified-yet = Personne n’est encore prévenu
admin-for-example-tell-the = Par exemple, prévenez les administrateurs quand un compte est verrouillé ou en attente d’approbation.
admin-which-events-notify-whom = Qui est prévenu, et de quels événements.

## notifications.html

admin-mark-all-as-read = Tout marquer comme lu
admin-new = Nouveau
admin-no-notifications = Aucune notification
admin-an-event-appears-here = Un événement apparaît ici quand une règle de notification vous désigne. Les règles se trouvent dans les paramètres.

## overview.html

admin-add-a-user = Ajouter un utilisateur
admin-it-sends-people-here = Elle envoie les personnes se connecter ici, et sait ainsi qui elles sont.
admin-they-get-a-link = Il reçoit un lien pour choisir son mot de passe.
admin-done = Terminé
admin-sign-ins = Connexions
admin-failed-sign-ins = Échecs de connexion
admin-waiting-for-approval = En attente d’approbation
admin-locked-accounts = Comptes verrouillés
admin-admins-without-a-second = Administrateurs sans second facteur
admin-invitations-that-expired-unused = Invitations expirées sans avoir servi
admin-failing-webhooks = Webhooks en échec
admin-in-14-days-count = en 14 jours, dont { $count } aujourd’hui
admin-today = Aujourd’hui
admin-and-more = et d’autres
admin-first-steps = Premiers pas
admin-jobs-have-given-up = { $count ->
    [one] { $count } tâche a échoué à chaque tentative
   *[other] { $count } tâches ont échoué à chaque tentative
}
admin-nothing-needs-your-attention = Rien à signaler.

## permission.html

admin-nobody-holds-it = Personne n’a cette permission
admin-give-someone-a-role = Attribuez à quelqu’un un rôle qui l’accorde.
admin-who-holds-permission = Qui a la permission { $permission }
admin-no-role-gives-it = Aucun rôle ne l’accorde.
admin-through = En tant que

## permissions.html

admin-what-each-role-may = Ce que chaque rôle peut faire ici. Ouvrez une permission pour voir qui en dispose.
admin-what-each-shared-role = Ce que chaque rôle partagé peut faire. Choisissez une organisation pour voir qui dispose d’une permission.
admin-permissions-by-role = Permissions par rôle

## refused.html

admin-not-found = Page introuvable
admin-not-for-you = Accès refusé
admin-this-page-cannot-be = Impossible d’afficher cette page

## review.html

admin-close-the-review = Clôturer la revue
admin-whoever-is-not-reviewed = Les membres non examinés conserveront leur accès et resteront notés comme non examinés.
admin-any-outcome = Toutes les décisions
admin-not-reviewed = Non examiné
admin-an-erased-user = Utilisateur effacé
admin-confirm = Confirmer
admin-remove = Retirer
admin-nobody-here = Aucun membre
admin-no-member-has-this = Aucun membre ne correspond à cette décision.
admin-confirmed-confirmed-removed-removed = Confirmés : { $confirmed }, retirés : { $removed }, non examinés : { $pending }
admin-show = Afficher
admin-second-factor = Second facteur
admin-last-sign-in = Dernière connexion
admin-outcome = Décision
admin-no-longer-a-member = N’est plus membre

## reviews.html

admin-name-of-the-review = Nom de la revue
admin-todays-date-if-you = Laissez vide pour utiliser la date du jour.
admin-start-a-review = Lancer une revue
admin-no-reviews-yet = Pas encore de revue
admin-go-through-the-members = Passez les membres en revue de temps en temps, et retirez ceux qui n’ont plus besoin d’accès.
admin-confirm-or-remove-each = Confirmez ou retirez chaque membre. La décision reste enregistrée.
admin-started = Début

## role.html

admin-custom-to-tenant = Propre à { $tenant }
admin-shared-by-all-tenants = Partagé par toutes les organisations
admin-shared = Partagé
admin-adjust-for-this-tenant = Ajuster pour cette organisation
admin-as-it-holds-here = Voir ses permissions ici
admin-make-a-copy = Dupliquer
admin-a-role-can-be = Un rôle ne peut être supprimé que s’il n’a aucun titulaire.
admin-description = Description
admin-rank = Rang
admin-1-is-the-highest = 1 est le plus élevé. Un administrateur ne gère que les rangs inférieurs au sien.
admin-most-holders = Nombre maximal de titulaires
admin-in-one-tenant-empty = Par organisation. Laissez vide pour ne pas fixer de limite.
admin-landing-page = Page d’arrivée
admin-where-applications-should-start = La première page que les applications doivent montrer à ses titulaires.
admin-its-holders-need-a = Ses titulaires doivent avoir un second facteur
admin-handing-out-roles = Attribution des rôles
admin-its-holders-may-hand = Ses titulaires ne peuvent attribuer que certains rôles
admin-tick-what-its-holders = Cochez ce que ses titulaires peuvent faire. Le menu voisin limite la permission à leur région, à leur équipe, à leurs attributions ou à leurs propres données.
admin-details = Détails

## role_new.html

admin-a-copy-of-role = Copie de { $role }
admin-new-role = Nouveau rôle
admin-create-and-choose-its = Créer et choisir ses permissions
admin-later-changes-of-the = Les modifications ultérieures de l’original ne s’appliquent pas à la copie.
admin-or-start-from-an = Ou partez d’un rôle existant

## role_override.html

admin-role-at-tenant = { $role } chez { $tenant }
admin-only-the-differences-are = Seules les différences sont enregistrées : les modifications ultérieures du rôle partagé s’appliquent donc aussi ici.
admin-a-dashed-box-differs = Un cadre en pointillé signale une différence avec le rôle partagé.

## roles.html

admin-custom = Personnalisé
admin-adjusted-here = Ajusté ici
admin-no-roles-yet = Pas encore de rôle
admin-make-a-role-for = Créez un rôle pour chaque fonction, et attribuez-le aux personnes qui l’exercent.
admin-a-role-is-a = Un rôle est un ensemble de permissions. Le rang 1 est le plus élevé, et un administrateur ne gère que les personnes placées en dessous de lui.
admin-role = Rôle
admin-holders = Titulaires

## settings_branding.html

admin-png-jpeg-gif-webp = PNG, JPEG, GIF, WebP, ICO ou SVG, 512 Ko au maximum.
admin-remove-the-present-one = Supprimer l’image actuelle
admin-colour-of-buttons = Couleur des boutons
admin-darkened-as-far-as = Assombrie au besoin pour que le texte reste lisible.
admin-background-colour = Couleur de fond
admin-logo = Logo
admin-icon-of-the-browsers = Icône de l’onglet du navigateur
admin-background-image = Image de fond
admin-the-sign-in-page = La page de connexion avec cette apparence
admin-pick-a-colour = Choisir une couleur

## settings_organisation.html

admin-legal-name = Raison sociale
admin-address = Adresse
admin-website = Site web
admin-time-zone = Fuseau horaire
admin-date-format = Format de date
admin-default-language = Langue par défaut
admin-for-people-whose-own = Pour les personnes dont la langue n’est pas connue.
admin-profile = Profil
admin-the-legal-name-and = La raison sociale et les coordonnées figurent au bas des e-mails.
admin-times = Date et heure
admin-several-organisations-or-sites = Plusieurs organisations ou sites, chacun avec ses administrateurs ?

## settings_policy.html

admin-yes = Oui
admin-no = Non
admin-0s-turns-it-off = Saisissez 0s pour désactiver.
admin-signing-in = Connexion
admin-ways-to-sign-in = Modes de connexion
admin-password = Mot de passe
admin-mailed-link = Lien par e-mail
admin-the-sign-in-page-asks = La page de connexion demande
admin-email-address-or-username = E-mail ou nom d’utilisateur
admin-staff-id-or-email = Matricule ou e-mail
admin-a-sign-in-lasts = Durée d’une session
admin-use-renews-it = L’activité prolonge la session
admin-always = Toujours
admin-in-its-last-quarter = Dans le dernier quart de sa durée
admin-with-remember-me-it = Durée avec « Se souvenir de moi »
admin-however-it-is-used = Durée maximale, même en cas d’activité
admin-sign-out-when-idle = Déconnecter après une inactivité de
admin-warn-this-long-before = Préavis avant la déconnexion
admin-a-sensitive-change-needs = Une modification sensible exige une connexion datant de moins de
admin-passwords = Mots de passe
admin-shortest = Longueur minimale
admin-longest = Longueur maximale
admin-kinds-of-character-needed = Nombre de types de caractères exigés
admin-earlier-passwords-that-are = Nombre d’anciens mots de passe refusés
admin-must-be-changed-after = Changement obligatoire après
admin-each-password-must-have = Chaque mot de passe doit contenir
admin-a-capital-letter = Une majuscule
admin-a-small-letter = Une minuscule
admin-a-digit = Un chiffre
admin-a-symbol = Un symbole
admin-refuse-common-passwords = Refuser les mots de passe courants
admin-second-factors = Seconds facteurs
admin-every-member-needs-one = Obligatoire pour tous les membres
admin-can-be-set-up = Types proposés
admin-required-of-these-ranks = Obligatoire pour ces rangs
admin-time-to-set-one = Délai pour en configurer un
admin-a-device-is-trusted = Durée de confiance d’un navigateur
admin-recovery-codes = Codes de récupération
admin-wrong-codes-before-a = Codes incorrects avant verrouillage
admin-length-of-that-lock = Durée de ce verrouillage
admin-after-this-many-failures = Après ce nombre d’échecs
admin-lock-for = Verrouiller pendant
admin-until-an-instance-admin = Jusqu’au déverrouillage par un administrateur de l’instance
admin-count-failures-only-within = Période de comptage des échecs
admin-ask-for-a-captcha = Demander un CAPTCHA
admin-after-failures = Après des échecs
admin-failures-before-a-captcha = Échecs avant un CAPTCHA
admin-show-how-many-attempts = Afficher le nombre de tentatives restantes
admin-signing-up = Inscription
admin-anyone-can-sign-up = Tout le monde peut s’inscrire
admin-those-who-sign-up = Les inscriptions doivent être approuvées
admin-newcomers-from-a-sign = Les nouveaux comptes issus d’un fournisseur d’identité doivent être approuvés
admin-only-with-these-mail = Seulement avec ces domaines de messagerie
admin-with-commas-between-them = Séparés par des virgules. Laissez vide pour tout autoriser.
admin-they-become-members-of = Les inscrits deviennent membres de
admin-they-get-these-roles = Ils reçoivent ces rôles
admin-accounts-and-records = Comptes et historique
admin-email-addresses-can-be = Les adresses e-mail peuvent être modifiées
admin-accounts-can-be-erased = Les comptes peuvent être effacés
admin-terms-must-be-accepted = Les conditions d’utilisation doivent être acceptées
admin-web-address-of-the = Adresse web des conditions
admin-version-of-the-terms = Version des conditions
admin-a-new-one-asks = Chaque nouvelle version doit être acceptée par tous.
admin-archive-audit-entries-after = Archiver les entrées du journal après
admin-how-long-links-and = Durée de validité des liens et des jetons
admin-invitation-or-welcome-link = Invitation ou lien de bienvenue
admin-reset-link = Lien de réinitialisation
admin-mailed-sign-in-link = Lien de connexion par e-mail
admin-link-that-confirms-an = Lien de confirmation d’adresse
admin-sms-code = Code par SMS
admin-access-token = Jeton d’accès
admin-id-token = Jeton d’identité
admin-offline-refresh-token = Jeton de renouvellement hors ligne
admin-signing-key = Clé de signature
admin-limits = Limites
admin-failed-sign-ins-an = Échecs de connexion par heure et par adresse IP
admin-forms-a-minute-from = Formulaires par minute et par adresse IP
admin-mails-an-hour-to = E-mails par heure et par boîte de réception
admin-sms-an-hour-to = SMS par heure et par utilisateur
admin-pages-and-api-calls = Pages et appels d’API par minute et par administrateur
admin-api-calls-a-minute = Appels d’API par minute et par clé
admin-uploads-a-minute-by = Envois de fichiers par minute et par administrateur
admin-bulk-actions-a-minute = Actions groupées par minute et par administrateur
admin-demo-mode = Mode démo
admin-anyone-can-look-around = Tout le monde peut explorer en tant que visiteur
admin-a-visit-lasts = Durée d’une visite
admin-write-a-length-of = Écrivez les durées ainsi : 90s, 10m, 24h ou 30d (d pour jours).
admin-a-value-that-is = Une valeur moins stricte que celle de l’instance est sans effet.

## signing_keys.html

admin-rotate-now = Renouveler maintenant
admin-sign-everyone-out = Déconnecter tout le monde
admin-every-sign-in-ends = Toutes les sessions et tous les jetons prendront fin aussitôt, y compris les vôtres. Les clés d’API resteront valables.
admin-replace-after-a-leak = Remplacer après une fuite
admin-all-present-keys-are = Toutes les clés actuelles seront supprimées, et tous les jetons d’accès cesseront aussitôt d’être valables.
admin-these-keys-sign-tokens = Ces clés signent les jetons. Elles sont renouvelées automatiquement, sans rien à changer dans les applications.
admin-algorithm = Algorithme
admin-signs-from = Signe à partir du
admin-published-until = Publiée jusqu’au

## tenants.html

admin-add-a-tenant = Ajouter une organisation
admin-it-must-have-no = L’organisation ne doit avoir aucun membre. Ses clés d’API, ses webhooks et ses revues seront supprimés avec elle.
admin-no-tenants-yet = Pas encore d’organisation
admin-organisations-or-sites-each = Des organisations ou des sites, chacun avec ses membres, ses administrateurs et ses paramètres.

## trial.html

admin-the-sign-in-works = La connexion fonctionne
admin-the-sign-in-did = La connexion n’a pas abouti
admin-id-token-who-has = Jeton d’identité : qui s’est connecté
admin-access-token-what-they = Jeton d’accès : ce que cette personne peut faire
admin-this-is-what-client = Voici ce que { $client } recevrait. Ces jetons ont déjà été révoqués.
admin-back-to-the-console = Retour à la console

## upstream.html

admin-add-a-provider = Ajouter un fournisseur
admin-people-can-no-longer = Plus personne ne pourra se connecter avec ce fournisseur.
admin-return-address-to-register = Adresse de retour à déclarer chez le fournisseur
admin-it-stands-in-the = Il figure dans l’adresse de retour.
admin-name-on-its-button = Nom sur son bouton
admin-the-provider-gives-you = Le fournisseur vous le donne avec le secret.
admin-client-secret = Secret client
admin-leave-it-empty-to = Laissez vide pour conserver le secret actuel.
admin-for-openid-connect-google = L’adresse du fournisseur, telle que l’indique sa documentation.
admin-microsoft-directory = Annuaire Microsoft
admin-its-id-or-domain = Son ID ou son domaine. Laissez vide pour autoriser toutes les organisations.
admin-mail-domains = Domaines de messagerie
admin-only-these-may-sign = Seules les adresses de ces domaines peuvent se connecter avec ce fournisseur, et elles sont dirigées vers lui. Un domaine par ligne.
admin-someone-who-has-no = Une personne sans compte devient membre de
admin-nothing-they-need-an = Aucune organisation : invitation requise
admin-group = Groupe
admin-or-app-role = Ou rôle d’application
admin-claim-that-lists-the = Champ (claim) qui liste les groupes
admin-further-scopes = Scopes supplémentaires
admin-allowed-microsoft-directories = Annuaires Microsoft autorisés
admin-a-sign-in-there = Une connexion chez ce fournisseur vaut second facteur
admin-when-the-provider-says = Quand le fournisseur l’indique
admin-believe-the-email-addresses = Se fier aux adresses e-mail qu’il fournit
admin-only-if-your-own = Seulement si vos propres administrateurs y attribuent les adresses. Quiconque a une adresse chez ce fournisseur pourra se connecter au compte qui porte cette adresse.
admin-newcomers = Nouveaux arrivants
admin-roles-by-group = Rôles par groupe

## upstreams.html

admin-no-sign-in-providers = Pas encore de fournisseur d’identité
admin-add-one-and-its = Ajoutez-en un : son bouton apparaîtra sur la page de connexion.
admin-let-people-sign-in = Permettez à chacun de se connecter avec son compte Google, Microsoft ou d’un autre fournisseur.

## user.html

admin-approve = Approuver
admin-reactivate = Réactiver
admin-unlock = Déverrouiller
admin-this-link-has-been = Ce lien lui a été envoyé par e-mail. Il ne sert qu’une fois et ne sera plus affiché.
admin-pass-this-link-on-to = Transmettez-lui ce lien. Il ne sert qu’une fois et ne sera plus affiché.
admin-edit = Modifier
admin-not-verified = Non confirmée
admin-created = Date de création
admin-explain = Expliquer
admin-change = Modifier
admin-last-used-on = Dernière utilisation :
admin-remove-factor = Supprimer
admin-they-are-mailed-and = Cette personne recevra un e-mail et sera déconnectée partout. Assurez-vous que la demande vient bien d’elle.
admin-issue-a-reset-link = Créer un lien de réinitialisation
admin-force-a-password-change = Exiger un nouveau mot de passe
admin-sign-out-everywhere = Déconnecter partout
admin-mark-the-address-as = Confirmer l’adresse
admin-applications-will-believe-that = Les applications considéreront que cette adresse est bien la sienne.
admin-show-all = Tout afficher
admin-deactivate = Désactiver
admin-they-are-signed-out = Cette personne sera aussitôt déconnectée et recevra un e-mail, ainsi que son responsable. Ses accès seront conservés en cas de réactivation.
admin-withdraw-instance-admin-rights = Retirer le statut d’admin de l’instance
admin-they-keep-only-what = Cette personne ne conservera que les permissions de ses rôles.
admin-make-an-instance-admin = Nommer admin de l’instance
admin-can-do-everything-everywhere = Peut tout faire, partout, et gérer les autres administrateurs.
admin-erase = Effacer
admin-the-account-and-its = Le compte et ses données personnelles dans le journal d’audit seront définitivement supprimés.
admin-the-link-has-been = Le lien lui a été envoyé par e-mail.
admin-add-a-membership = Ajouter à une organisation
admin-sign-in-and-security = Connexion et sécurité
admin-no-second-factor-is = Aucun second facteur n’est configuré.
admin-they-must-change-their = Cette personne devra changer de mot de passe à sa prochaine connexion.
admin-recent-activity = Activité récente
admin-account = Compte

## user_new.html

admin-person = Personne
admin-review = Vérification
admin-no-tenant = Aucune
admin-send-a-welcome-link = Envoyer un lien de bienvenue
admin-make-a-welcome-link = Créer un lien de bienvenue
admin-they-choose-their-own = Ce lien lui permet de choisir son mot de passe. Aucun administrateur ne peut le voir ni le définir.
admin-create-the-user = Créer l’utilisateur
admin-back = Retour
admin-until-you-name-your = Tant que vous n’avez pas nommé votre organisation, seuls les administrateurs de l’instance peuvent se connecter.
admin-without-a-membership-this = Sans organisation, cet utilisateur ne peut se connecter à aucune application.

## user_profile.html

admin-edit-the-profile = Modifier le profil

## users.html

admin-any-status = Tous les statuts
admin-any-role = Tous les rôles
admin-oldest-first = Plus anciens d’abord
admin-newest-first = Plus récents d’abord
admin-name-a-to-z = Nom, de A à Z
admin-name-z-to-a = Nom, de Z à A
admin-latest-sign-in = Connexion la plus récente
admin-longest-absent = Absence la plus longue
admin-with-or-without-a = Avec ou sans second facteur
admin-with-a-second-factor = Avec second facteur
admin-without-a-second-factor = Sans second facteur
admin-locked-or-not = Verrouillé ou non
admin-team = Équipe
admin-activate = Activer
admin-add-the-role = Ajouter le rôle
admin-remove-the-role = Retirer le rôle
admin-replace-all-roles-with = Remplacer tous les rôles par
admin-with-the-selected-users = Pour les utilisateurs sélectionnés
admin-no-users-yet = Pas encore d’utilisateur
admin-add-someone-or-invite = Ajoutez une personne, ou invitez-la à créer son compte.
admin-name-email-or-username = Nom, e-mail ou nom d’utilisateur
admin-select-all-on-this = Tout sélectionner sur cette page
admin-select = Sélectionner

## webhook.html

admin-new-webhook = Nouveau webhook
admin-send-a-test = Envoyer un test
admin-for-24-hours-each = Pendant 24 heures, chaque message sera aussi signé avec l’ancien secret.
admin-its-delivery-log-goes = L’historique de ses envois sera supprimé avec lui.
admin-send-a-test-to = Envoyez un test pour voir si l’autre système l’accepte.
admin-retries = Nouvelles tentatives
admin-after-10-seconds-1 = Après 10 secondes, 1 minute, 10 minutes, 1 heure et 6 heures.
admin-time-out = Délai d’attente
admin-of-one-attempt-from = Par tentative, de 1s à 2m.

## webhooks.html

admin-no-webhooks-yet = Pas encore de webhook
admin-for-example-tell-your = Par exemple, prévenez votre CRM chaque fois qu’un utilisateur est ajouté ou désactivé.
admin-a-signed-message-goes = Un message signé est envoyé à un autre système chaque fois qu’un événement choisi se produit.
