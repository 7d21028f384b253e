wait = { $minutes ->
    [one] une minute
   *[other] { $minutes } minutes
}
minutes-short = { $minutes } min

## Buttons and links

sign-in = Se connecter
sign-in-again = Se reconnecter
sign-out = Se déconnecter
sign-out-anyway = Se déconnecter quand même
stay-signed-in = Garder ma session
switch-account = Changer de compte
start-again = Recommencer
back-to-application = Retour à l’application
to-account = Accéder à mon compte
back-to = Retour à { $application }
continue = Continuer
cancel = Annuler
allow = Autoriser
deny = Refuser
show = Afficher
hide = Masquer
or = ou
save = Enregistrer
remove = Supprimer
verify = Vérifier
later = Plus tard
send-code = Envoyer un code
send-code-again = Renvoyer un code
back-to-sign-in = Retour à la connexion
ask-for-link = Demander un nouveau lien
create-account = Créer un compte

## Fields

login-label-email_or_username = E-mail ou nom d’utilisateur
login-label-staff_id = Matricule ou e-mail
email-label = E-mail
username-label = Nom d’utilisateur
name-label = Votre nom (facultatif)
password-label = Mot de passe
new-password-label = Nouveau mot de passe
roles-label = Rôles
issuer-label = Émetteur
preset-label = Rôles et règles de départ
remember-me = Se souvenir de moi
your-name-label = Votre nom
full-name-label = Nom complet
given-name-label = Prénom
family-name-label = Nom de famille
new-email-label = Nouvelle adresse e-mail
phone-label = Numéro de téléphone
phone-optional-label = Numéro de téléphone (facultatif)
phone-hint = Avec l’indicatif du pays, par exemple +33 6 39 98 12 34.
language-label = Langue
language-automatic = Langue du navigateur
code-label = Code

name-malformed = Saisissez votre nom sur une seule ligne, en 256 caractères au maximum.
phone_number-malformed = Saisissez le numéro avec l’indicatif du pays, par exemple +33 6 39 98 12 34.
preset-malformed = Choisissez l’un des modèles proposés.
email-outside-domains = Les adresses de ce domaine ne sont pas acceptées ici. Utilisez celle fournie par votre organisation.
email-unchanged = Votre compte utilise déjà cette adresse.

## Signing in

sign-in-lead = Ravis de vous revoir.
continue-to = pour accéder à { $application }
signed-in-as = Session ouverte avec
login-help = Impossible de vous connecter ? Votre administrateur peut vous fournir un lien pour choisir un nouveau mot de passe.
login-incomplete = Saisissez votre identifiant et votre mot de passe.
login-wrong = Identifiant ou mot de passe incorrect. Vérifiez votre saisie et réessayez.
login-deactivated = Ce compte est désactivé. Contactez votre administrateur.
login-locked = Trop de tentatives ont échoué. Réessayez dans { wait } ou demandez à votre administrateur de déverrouiller le compte.
login-suspended = La connexion est suspendue après trop d’échecs. Demandez à votre administrateur de déverrouiller le compte.
login-rate-limited = Trop de tentatives depuis votre réseau. Réessayez dans { wait }.
login-unverified = Confirmez d’abord votre adresse avec le lien ou le code reçu par e-mail. S’il a expiré, inscrivez-vous à nouveau.
login-missing = Saisissez d’abord votre identifiant.
login-method-off = Ce mode de connexion n’est pas disponible ici.
login-again = Par sécurité, reconnectez-vous pour continuer.
login-session-ended = Votre session a pris fin.
login-linking = Connectez-vous à votre compte pour y associer { $provider }.
login-routing = Avec une adresse professionnelle, laissez le mot de passe vide pour vous connecter via votre organisation.
attempts-left = { $count ->
    [one] Il vous reste { $count } tentative.
   *[other] Il vous reste { $count } tentatives.
}
captcha-unsolved = Effectuez la vérification ci-dessous, puis réessayez.
captcha-needs-script = Cette vérification nécessite JavaScript.
forgot-link = Mot de passe oublié ?
no-account-yet = Pas encore de compte ?
signing-in-as = Connexion en cours avec
awaits-approval-title = Votre compte est en attente d’approbation
awaits-approval-body = Vous pourrez vous connecter dès qu’un administrateur l’aura approuvé.

other-method-title = Connectez-vous autrement
other-method-lead = Le mode de connexion utilisé n’est pas autorisé ici. Utilisez l’un des suivants :
other-method-confined = Vous avez utilisé le fournisseur d’identité d’une organisation. Il ne donne accès qu’à celle-ci et ne permet pas de modifier votre compte. Connectez-vous autrement pour continuer, ou contactez votre administrateur.
other-method-factor = Un second facteur est requis, et vous ne pouvez pas le configurer après une connexion par le fournisseur d’identité de votre organisation. Connectez-vous autrement pour le faire, ou contactez votre administrateur.
method-password = Votre mot de passe
method-passkey = Une clé d’accès
method-magic_link = Un lien par e-mail
method-upstream = Le fournisseur d’identité de votre organisation

tenant-title = Choisissez une organisation
no-tenant-title = Vous n’avez pas encore d’accès
no-tenant-body = Votre compte n’appartient à aucune organisation. Contactez votre administrateur pour en rejoindre une.
not-this-tenant-title = Vous n’avez pas accès à cette organisation
not-this-tenant-body = Votre compte n’appartient pas à l’organisation demandée par l’application. Contactez votre administrateur pour la rejoindre.

consent-title = Autoriser { $application } à accéder à votre compte ?
consent-lead = Cette application pourra :
consent-lead-in-tenant = Dans l’organisation { $tenant }, cette application pourra :
consent-module = Utiliser { $module } avec vos droits
consent-device = N’autorisez que si vous en êtes à l’origine, sur un appareil qui est devant vous et affiche le code { $code }. Si quelqu’un vous a envoyé ce code, refusez.
consent-stranger = Votre administrateur n’a pas vérifié cette application
consent-sees-roles = Elle verra vos rôles et votre affectation.
consent-own-name = Elle a choisi son nom elle-même.
consent-publisher = Son nom est publié par { $host }.
consent-returns-to = L’accès sera remis à { $host }.
consent-on-device = L’accès sera remis à un programme sur cet appareil ({ $host }), et n’importe quel programme peut se faire passer pour celui-ci. N’autorisez que si vous venez de le lancer.
application-policy = Politique de confidentialité
application-terms = Conditions d’utilisation
device-title = Connecter un appareil
device-lead = Saisissez le code affiché par votre appareil.
device-compare = Vérifiez que votre appareil affiche ce code.
device-code-label = Code
user_code-wrong = Ce code est incorrect ou a expiré. Vérifiez-le, ou recommencez sur l’appareil.
device-connected-title = Votre appareil est connecté
device-connected-body = Vous pouvez fermer cette page et y retourner.
device-denied-title = L’appareil n’a pas été connecté
device-denied-body = Il n’a pas accès à votre compte. Vous pouvez fermer cette page.
device-ended-title = Ce code n’est plus valable
device-ended-body = Il a expiré ou a déjà servi. Recommencez sur l’appareil.
signing-out-title = Déconnexion en cours
signing-out-body = Vos applications en sont informées. Cela ne prend qu’un instant.
scope-openid = Vous identifier à la connexion
scope-profile = Voir votre nom et votre profil
scope-email = Voir votre adresse e-mail
scope-address = Voir votre adresse postale
scope-phone = Voir votre numéro de téléphone
scope-roles = Voir votre organisation et les rôles que vous y avez
scope-offline_access = Conserver cet accès après votre déconnexion

form-post-lead = Si rien ne se passe, sélectionnez « Continuer ».

## Links and codes by mail

magic-button = Recevoir un lien par e-mail
mailed-title = Consultez vos e-mails
mailed-lead = Si l’identifiant { $login } est accepté ici, vous allez recevoir un e-mail. Ouvrez le lien qu’il contient ou saisissez le code ci-dessous.
mailed-lead-code = Nous avons envoyé un code à { $login }.
mailed-code-label = Code reçu par e-mail
mailed-hint = Toujours rien après une minute ? Vérifiez vos courriers indésirables.
mail-too-many = Plusieurs e-mails viennent d’être demandés. Consultez votre boîte de réception ou réessayez dans { wait }.
code-wrong = Ce code est incorrect.
code-ended = Ce code n’est plus valable. Demandez-en un nouveau.
code-ended-title = Ce code n’est plus valable
code-ended-body = Il a déjà servi, a expiré ou a été mal saisi trop de fois. Demandez-en un nouveau.
link-sign-in-title = Connexion
link-sign-in-lead = Continuez pour vous connecter avec { $email }.
link-sign-up-title = Activez votre compte
link-sign-up-lead = Continuez pour créer un compte avec l’adresse { $email }.
link-confirm-title = Confirmez votre adresse
link-confirm-lead = Continuez pour utiliser l’adresse { $email } avec votre compte.
link-asks-password = Votre inscription a commencé dans un autre navigateur. Saisissez le mot de passe que vous y avez choisi.
sign-up-password-wrong = Ce n’est pas le mot de passe choisi à l’inscription. Si vous n’êtes pas à l’origine de cette inscription, fermez cette page.
verify-title = Confirmer votre adresse
verify-lead = Nous allons envoyer un code à { $email } pour vérifier que cette adresse est bien la vôtre.
verify-without-mail = L’adresse { $email } doit d’abord être confirmée, mais ce serveur n’envoie pas d’e-mails. Demandez à votre administrateur de la confirmer.
address-taken-title = Un compte utilise déjà cette adresse
address-taken-body = Connectez-vous à ce compte ou utilisez une autre adresse.
not-possible-title = Action impossible
not-possible-body = Les règles ont changé ou n’autorisent pas cette action. Contactez votre administrateur.

## Joining

sign-up-title = Créez votre compte
sign-up-lead = Nous vous enverrons un code par e-mail pour confirmer votre adresse.
have-invitation = J’ai un code d’invitation
invitation-code-title = Saisissez votre code d’invitation
invitation-code-lead = Il figure dans votre message d’invitation. Si vous n’en avez pas, contactez votre administrateur.
invitation-code-label = Code d’invitation
invitation-code-wrong = Ce code est incorrect, a déjà servi ou a expiré. Vérifiez-le ou demandez une nouvelle invitation.
invitation-needed = Une invitation est nécessaire pour créer un compte ici.
invitation-title = Rejoignez { $organisation }
invitation-roles = Vous rejoindrez cette organisation en tant que : { $roles }.
invitation-lead = Créez votre compte pour accepter l’invitation.
invitation-has-account = L’invitation est destinée à votre compte { $email }.
invitation-accept = Accepter l’invitation
invitation-sign-in = Se connecter pour accepter
invitation-ended-title = Cette invitation n’est plus valable
invitation-ended-body = Elle a déjà servi, a été remplacée ou a expiré. Demandez-en une nouvelle à la personne qui vous l’a envoyée.
terms-title = Conditions d’utilisation
terms-lead = Acceptez les conditions d’utilisation pour continuer.
terms-accept = J’accepte les conditions d’utilisation
terms-read = Lire les conditions (nouvel onglet)
terms-unaccepted = Acceptez les conditions d’utilisation pour continuer.

## Second factors

factor-title = Confirmez votre identité
factor-lead-passkey = Utilisez votre clé d’accès.
factor-lead-totp = Saisissez les six chiffres affichés dans votre application d’authentification.
factor-lead-sms = Nous allons envoyer un code par SMS au { $phone }.
factor-lead-recovery = Saisissez l’un de vos codes de récupération. Chacun ne sert qu’une fois.
factor-sms-sent = Saisissez le code envoyé par SMS au { $phone }.
factor-lost = Vous n’avez plus vos codes ? Votre administrateur peut supprimer votre second facteur.
way-passkey = Utiliser une clé d’accès
way-totp = Utiliser l’application d’authentification
way-sms = Recevoir un code par SMS
way-recovery = Utiliser un code de récupération
recovery-code-label = Code de récupération
trust-device = { $days ->
    [one] Ne plus demander dans ce navigateur pendant un jour
   *[other] Ne plus demander dans ce navigateur pendant { $days } jours
}
codes-locked = Trop de codes incorrects. Réessayez dans { wait } ou demandez à votre administrateur de déverrouiller le compte.
sms-too-many = Plusieurs codes viennent d’être envoyés. Réessayez dans { wait }.

kind-passkey = Clé d’accès
kind-passkey-about = Votre empreinte, votre visage, le verrouillage de l’écran ou une clé de sécurité. Le choix le plus sûr.
kind-totp = Application d’authentification
kind-totp-about = Une application sur votre téléphone affiche un nouveau code toutes les 30 secondes.
kind-sms = SMS
kind-sms-about = Vous recevez un code par SMS lors de la connexion.
add-factor-title = Configurer un second facteur
add-passkey-title = Ajouter une clé d’accès
add-totp-title = Ajouter une application d’authentification
add-sms-title = Ajouter un téléphone
replace-totp = Remplacer l’application
replace-sms = Remplacer le téléphone
add-because-overdue = Votre organisation exige un second facteur pour continuer.
add-because-application = { $application } exige cette étape pour continuer.
add-because-due = { $days ->
    [one] D’ici un jour, votre organisation exigera un second facteur à la connexion.
   *[other] Dans { $days } jours, votre organisation exigera un second facteur à la connexion.
}
add-other-kind = Choisir une autre méthode
add-factor-impossible = Ce type de second facteur n’est pas disponible ici. Contactez votre administrateur.
factor-not-chosen = Choisissez un type de second facteur.
factors-too-many = Votre compte a atteint le nombre maximal de seconds facteurs. Supprimez-en un d’abord.
totp-qr = Code QR pour votre application d’authentification
totp-scan = Scannez le code avec votre application ou saisissez la clé ci-dessous.
totp-open = Ouvrir l’application sur cet appareil
totp-code-label = Code affiché par l’application
totp-wrong = Ce code est incorrect. Vérifiez que l’heure de votre téléphone est réglée automatiquement, puis essayez le code suivant.
sms-code-label = Code reçu par SMS

passkey-sign-in = Utiliser une clé d’accès
passkey-use = Utiliser ma clé d’accès
passkey-create = Créer une clé d’accès
passkey-name-label = Nom (facultatif)
passkey-name-hint = Pour la distinguer des autres, par exemple « Ordinateur du bureau ».
passkey-refused = Cette clé d’accès n’est pas reconnue, ou la page est restée ouverte trop longtemps. Réessayez ou utilisez une autre méthode.
passkey-not-made = Impossible de vérifier la clé d’accès. Elle nécessite un verrouillage de l’écran ou un code PIN. Réessayez.
passkey-taken = Cette clé d’accès est déjà enregistrée.
passkey-aborted = L’opération avec la clé d’accès n’a pas abouti dans votre navigateur. Réessayez ou utilisez une autre méthode.
passkey-unsupported = Les clés d’accès nécessitent JavaScript et un navigateur compatible.

recovery-codes = Codes de récupération
recovery-title = Enregistrez vos codes de récupération
recovery-lead = Chacun permet de vous connecter une fois si vous perdez votre second facteur. Conservez-les en lieu sûr : ils ne seront plus affichés.
recovery-download = Télécharger
recovery-saved = Je les ai enregistrés
recovery-replace = Renouveler les codes
recovery-left = { $count ->
    [0] Il n’en reste aucun
   *[other] Il en reste { $count }
}

## Other providers

continue-with = Continuer avec { $provider }
upstream-cancelled = La connexion a été annulée chez le fournisseur d’identité. Réessayez ou utilisez une autre méthode.
upstream-unavailable = Le fournisseur d’identité ne répond pas. Réessayez dans un instant ou utilisez une autre méthode.
upstream-failed = La réponse du fournisseur d’identité n’a pas pu être acceptée. Réessayez. Si le problème persiste, prévenez votre administrateur.
upstream-not-allowed = Ce compte n’appartient pas à une organisation autorisée ici. Utilisez votre compte professionnel.
upstream-no-account = Vous n’avez pas encore de compte ici. Demandez une invitation à votre administrateur.
identity-title = Encore une étape
identity-unproved = Pour vous connecter avec { $provider }, confirmez d’abord que { $email } vous appartient.
identity-no-address = { $provider } n’a confirmé aucune adresse e-mail pour vous. Il nous en faut une pour retrouver ou créer votre compte.
identity-without-mail = Ce serveur n’envoie pas d’e-mails et ne peut donc pas confirmer d’adresse. Si vous n’avez pas encore de compte, demandez une invitation à votre administrateur.
identity-send = Recevoir un code par e-mail
identity-sign-in = Utiliser mon compte existant
identity-taken-title = Ce compte est déjà associé
identity-taken-body = Il est associé à un autre compte ici. Dissociez-le d’abord de cet autre compte.

## Demo mode

demo-title = Essayez la démo
demo-lead = Explorez librement pendant { wait }, sans compte.
demo-role-label = Rôle à essayer
demo-start = Lancer la démo
demo-banner = Démo avec le rôle { $role } : vous pouvez consulter, mais pas modifier.
demo-time-left = Temps restant :
demo-page-title = La démo a commencé
demo-page-lead = Choisissez une application à découvrir.
demo-page-empty = Aucune application n’est encore disponible dans la démo.
demo-other-role = Essayer un autre rôle
back-to-demo = Retour à la démo
demo-has-no-account-title = Pas de compte en mode démo
demo-has-no-account-body = Connectez-vous avec votre propre compte pour voir cette page.

## Signing out

idle-title = Êtes-vous toujours là ?
idle-body = Votre session prendra fin dans
logout-title = Se déconnecter ?
logout-asked-by = { $application } a demandé votre déconnexion.
logout-lead = Votre session sera fermée dans toutes les applications qui l’utilisent.
signed-out-title = Votre session est fermée
signed-out-body = Vous pouvez fermer cette fenêtre.

## Passwords

set-password-title = Choisir un mot de passe
set-password-lead = Son enregistrement vous déconnectera de tous vos appareils.
set-password = Enregistrer
change-password-title = Changer de mot de passe
change-password-lead = Ce changement vous déconnectera de tous vos autres appareils.
change-password-forced = Votre mot de passe a expiré, ou votre administrateur vous demande d’en changer.
forgot-title = Mot de passe oublié ?
forgot-lead = Nous vous enverrons un lien par e-mail pour en choisir un nouveau.
forgot-send = Envoyer le lien
reset-sent-title = Consultez vos e-mails
reset-sent-body = Si ce compte existe, vous allez recevoir un lien. Il fonctionne dans n’importe quel navigateur.
smtp_disabled-title = Contactez votre administrateur
smtp_disabled-body = Ce serveur n’envoie pas d’e-mails. Votre administrateur peut vous fournir un lien pour choisir un nouveau mot de passe.
character-class = { $class ->
    [upper] une majuscule
    [lower] une minuscule
    [digit] un chiffre
   *[symbol] un symbole ou un espace
}
rule-length = De { $least } à { $most } caractères
rule-class = Au moins { character-class }
rule-classes = Au moins { $limit } types de caractères parmi : majuscules, minuscules, chiffres, symboles
rule-common = Pas de mot de passe courant. Quelques mots sans rapport entre eux font l’affaire
rule-history = { $limit ->
    [one] Différent de votre mot de passe actuel
   *[other] Différent de vos { $limit } derniers mots de passe
}
rule-met = (critère rempli)
password-lacks-class = Ce mot de passe doit contenir { character-class }.
password-too-few-classes = Ce mot de passe doit combiner au moins { $limit } types de caractères parmi : majuscules, minuscules, chiffres, symboles.
password-reused = { $limit ->
    [one] C’est votre mot de passe actuel. Choisissez-en un autre.
   *[other] C’est l’un de vos { $limit } derniers mots de passe. Choisissez-en un autre.
}
password-too-short = Ce mot de passe est trop court. Utilisez au moins { $limit } caractères.
password-too-long = Ce mot de passe est trop long. Ne dépassez pas { $limit } caractères.
password-common = Ce mot de passe est trop courant ou trop facile à deviner. Choisissez-en un autre.
password-set-title = Votre mot de passe est enregistré
password-set-body = Vous pouvez maintenant l’utiliser pour vous connecter.
password-set-suspended-title = Votre mot de passe est enregistré
password-set-suspended-body = La connexion reste suspendue. Demandez à votre administrateur de déverrouiller le compte.
link-ended-title = Ce lien n’est plus valable
link-ended-body = Il a déjà servi, a été remplacé ou a expiré. Demandez-en un nouveau.

## Set-up and account

setup-title = Configurer Wardkey
setup-lead = Créez le premier compte administrateur. Il pourra tout gérer.
create-admin = Créer l’administrateur
email-malformed = Saisissez une adresse e-mail, par exemple camille@example.com.
email-taken = Un autre compte utilise déjà cette adresse e-mail.
setup-needs-link-title = Lien de configuration requis
setup-needs-link-body = Ouvrez le lien affiché par Wardkey au démarrage. Il est valable un jour, et un redémarrage en affiche un nouveau.
setup-closed-title = Wardkey est déjà configuré
setup-closed-body = Connectez-vous avec le compte administrateur créé ici.

account-title = Votre compte
account-lead = Votre session est ouverte.
account-lead-admin = Votre session est ouverte en tant qu’administrateur de l’instance.
no-roles = Aucun rôle
not-an-admin-title = Réservé aux administrateurs
not-an-admin-body = Votre compte n’a aucun droit dans la console d’administration. S’il devrait en avoir, adressez-vous à votre administrateur.
open-console = Ouvrir la console d’administration
account-confined = Vous avez utilisé le fournisseur d’identité de votre organisation. Pour modifier votre compte, connectez-vous autrement.
account-unverified = Votre adresse e-mail n’est pas encore confirmée.
account-factor-due = { $days ->
    [one] Vous devez ajouter un second facteur à votre compte d’ici un jour.
   *[other] Vous devez ajouter un second facteur à votre compte d’ici { $days } jours.
}
account-factor-link = En configurer un

tab-overview = Aperçu
tab-profile = Profil
tab-security = Sécurité
tab-sign-ins = Sessions
tab-applications = Applications
tab-activity = Activité

profile-lead = Les applications auxquelles vous vous connectez peuvent avoir accès à ces informations.
email-is-verified = Confirmée
email-is-unverified = Non confirmée
email-change-title = Changer d’adresse e-mail
email-change-lead = Nous enverrons un code à la nouvelle adresse. Tant qu’elle n’est pas confirmée, vous conservez { $email }.
email-fixed-title = Votre adresse ne peut pas être modifiée ici
email-fixed-body = Si elle est incorrecte, contactez votre administrateur.

security-lead = Vos modes de connexion.
password-none = Non défini
changed-on = Modifié le
added-on = Date d’ajout :
last-used = Dernière utilisation :
factors-title = Seconds facteurs et clés d’accès
factors-lead = Dès que vous avez un second facteur, il est demandé à chaque connexion. Une clé d’accès suffit aussi à elle seule pour vous connecter.
providers-title = Fournisseurs associés
providers-lead = Les comptes externes qui vous permettent de vous connecter ici.
link-provider = Associer { $provider }
unlink = Dissocier
last-factor = Votre organisation exige un second facteur. Ajoutez-en un autre avant de supprimer celui-ci.
last-way-in = C’est votre seul mode de connexion. Définissez d’abord un mot de passe ou ajoutez un autre mode de connexion.

sign-ins-lead = Les navigateurs dans lesquels vous avez une session ouverte.
this-browser = Ce navigateur
unknown-device = Navigateur inconnu
sign-out-others = Fermer les autres sessions
sign-out-all = Se déconnecter partout
devices-title = Navigateurs de confiance
devices-lead = Votre second facteur n’y est pas demandé.
trusted-until = Approuvé jusqu’au
forget = Oublier

applications-lead = Ces applications ont accès à votre compte. Retirer l’accès à l’une d’elles vous en déconnecte.
applications-none = Aucune application n’a accès à votre compte pour le moment.
withdraw = Retirer l’accès

activity-lead = Les événements de sécurité récents. Si l’un d’eux ne vient pas de vous, prévenez votre administrateur.
export-title = Vos données
export-lead = Une copie des données enregistrées à votre sujet, au format JSON.
export = Télécharger mes données

done-profile = Votre profil a été enregistré.
done-email = Votre adresse e-mail a été modifiée.
done-verified = Votre adresse e-mail a été confirmée.
done-joined = Vous avez accepté l’invitation.
done-password = Votre mot de passe a été enregistré.
done-factor-added = Le second facteur a été ajouté.
done-factor-removed = Le second facteur a été supprimé. Vos autres sessions ont été fermées.
done-linked = Le fournisseur a été associé.
done-unlinked = Le fournisseur a été dissocié. Vos autres sessions ont été fermées.
done-signed-out = Déconnexion effectuée.
done-forgotten = Ce navigateur a été retiré des navigateurs de confiance.
done-withdrawn = L’accès de l’application a été retiré.

event-login_success = Connexion
event-login_failure = Échec de connexion
event-logout = Déconnexion
event-user_signed_out = Déconnexion de tous les appareils
event-step_up = Second facteur confirmé
event-account_locked = Compte verrouillé
event-account_unlocked = Compte déverrouillé
event-password_changed = Mot de passe défini
event-password_reset_request = Lien de réinitialisation demandé
event-2fa_enabled = Second facteur ajouté
event-2fa_disabled = Second facteur supprimé
event-recovery_code_used = Code de récupération utilisé
event-recovery_codes_replaced = Codes de récupération renouvelés
event-device_trusted = Navigateur de confiance ajouté
event-identity_linked = Fournisseur associé
event-identity_unlinked = Fournisseur dissocié
event-email_verified = Adresse e-mail confirmée
event-email_changed = Adresse e-mail modifiée
event-credentials_cleared = Ancien mot de passe et fournisseurs supprimés
event-access_withdrawn = Accès d’une application retiré
event-member_added = Ajout à une organisation
event-member_removed = Retrait d’une organisation
event-role_changed = Rôles modifiés
event-data_exported = Données téléchargées

## Faults

technical-detail = Détail technique
bad-authorization-title = Cette demande de connexion n’est pas valide
bad-authorization-body = L’application d’où vous venez est mal configurée. Par sécurité, nous ne pouvons pas vous y renvoyer. Prévenez son administrateur.
bad-logout-title = Cette demande de déconnexion n’est pas valide
bad-logout-body = Votre session n’a pas été fermée, et nous ne pouvons pas vous renvoyer vers l’application.
gate-forbidden-title = Vous n’avez pas accès à cette page
gate-forbidden-body = Vos rôles ne le permettent pas. Contactez votre administrateur, ou déconnectez-vous pour utiliser un autre compte.
gate-failed-title = La connexion n’a pas abouti
gate-failed-body = Elle a été annulée, a pris trop de temps ou n’est pas ouverte à votre compte. Elle nécessite aussi les cookies.
bad-request-title = Cette demande n’est pas valide
bad-request-body = Revenez en arrière et réessayez.
flow-finished-title = Cette connexion a déjà été traitée
flow-finished-body = Vous n’avez plus rien à faire ici.
flow-ended-title = Cette demande de connexion a expiré
flow-ended-body = Elle est restée ouverte trop longtemps, a commencé dans un autre navigateur, ou les cookies sont bloqués. Retournez à l’application pour recommencer.
form-expired-title = Ce formulaire a expiré
form-expired-body = Revenez en arrière, actualisez la page et réessayez. Vérifiez que votre navigateur accepte les cookies de ce site.
not-found-title = Page introuvable
not-found-body = Vérifiez l’adresse.
rate-limited-title = Trop de demandes
rate-limited-body = Réessayez dans { wait }.
unavailable-title = La connexion est indisponible pour le moment
unavailable-body = Votre compte n’est pas en cause. Réessayez dans un instant.
failed-title = Une erreur est survenue
failed-body = Le problème vient de chez nous. Réessayez. S’il persiste, prévenez votre administrateur.
