## Shared by several messages

mail-link-lead = { $action } :
span = { $unit ->
    [days] { $count ->
        [one] un jour
       *[other] { $count } jours
    }
    [hours] { $count ->
        [one] une heure
       *[other] { $count } heures
    }
   *[minutes] { $count ->
        [one] une minute
       *[other] { $count } minutes
    }
}
factor-kind = { $kind ->
    [passkey] Une clé d’accès
    [sms] Un numéro de téléphone pour les codes
   *[totp] Une application d’authentification
}
not-you-ignore = Si cette demande ne vient pas de vous, vous pouvez ignorer cet e-mail.
not-you-act = Si cette action ne vient ni de vous ni de votre administrateur, changez de mot de passe et prévenez immédiatement votre administrateur.
review-security = Vérifier mes paramètres de sécurité
or-type-code = Ou saisissez ce code sur la page où vous l’avez demandé :

## Joining

mail-invitation-subject = Invitation à rejoindre { $organisation }
mail-invitation-body = { $inviter ->
    [nobody] Nous vous invitons à rejoindre { $organisation }.
   *[other] { $inviter } vous invite à rejoindre { $organisation }.
}
mail-invitation-action = Accepter l’invitation
mail-invitation-code = Ou ouvrez { $register } et saisissez ce code :
mail-invitation-note = L’invitation est valable pendant { span } et ne sert qu’une fois. Si vous ne l’attendiez pas, vous pouvez l’ignorer.
sms-invitation = Invitation à rejoindre { $organisation } : { $link } Ou saisissez { $code } sur { $register }

mail-sign-up-subject = Confirmez votre nouveau compte { $product }
mail-sign-up-body = Confirmez que cette adresse est bien la vôtre pour activer votre compte.
mail-sign-up-action = Confirmer mon adresse
mail-sign-up-code = { or-type-code }
mail-sign-up-note = Le lien et le code sont valables pendant { span }. { not-you-ignore }

mail-already-registered-subject = Vous avez déjà un compte { $product }
mail-already-registered-body = Quelqu’un a tenté de s’inscrire avec cette adresse, déjà utilisée par un compte. Rien n’a été modifié.
mail-already-registered-action = Se connecter
mail-already-registered-note = Si vous avez oublié votre mot de passe, demandez un lien depuis la page de connexion. { not-you-ignore }

mail-approved-subject = Votre compte { $product } a été approuvé
mail-approved-body = Un administrateur a approuvé votre compte.
mail-approved-action = Se connecter

## Signing in

mail-magic-link-subject = Connectez-vous à { $product }
mail-magic-link-body = Voici le lien de connexion que vous avez demandé.
mail-magic-link-action = Se connecter
mail-magic-link-code = { or-type-code }
mail-magic-link-note = Le lien et le code sont valables pendant { span }, pour une seule connexion. Ne les communiquez à personne. { not-you-ignore }

mail-identity-subject = Votre code pour associer { $provider }
mail-identity-body = Quelqu’un s’est connecté avec { $provider } et a indiqué cette adresse. Une fois ce code saisi, ce compte { $provider } pourra désormais se connecter en votre nom.
mail-identity-code = Saisissez le code sur la page où vous l’avez demandé :
mail-identity-note = Il est valable pendant { span }. Ne le communiquez à personne. { not-you-ignore }

sms-code = { $code } est votre code { $product }. Il est valable pendant { span }. Ne le communiquez à personne.

mail-locked-subject = Votre compte { $product } est verrouillé
mail-locked-body = Trop de mots de passe incorrects ont été saisis pour votre compte. Il est verrouillé pendant { span }.
mail-locked-action = Changer de mot de passe
mail-locked-note = Si ce n’était pas vous, quelqu’un essaie peut-être de deviner votre mot de passe.

mail-suspended-subject = Votre compte { $product } est suspendu
mail-suspended-body = Trop de mots de passe incorrects ont été saisis pour votre compte. Demandez à votre administrateur de le déverrouiller.

mail-codes-locked-subject = Trop de codes incorrects pour votre compte { $product }
mail-codes-locked-body = Quelqu’un a franchi la première étape de connexion à votre compte, puis a saisi trop de codes incorrects. Aucun code ne sera accepté pendant { span }.
mail-codes-locked-action = Changer de mot de passe
mail-codes-locked-note = Si ce n’était pas vous, quelqu’un connaît votre mot de passe ou peut lire vos e-mails.

## Passwords

mail-reset-subject = Réinitialisez votre mot de passe { $product }
mail-reset-body = Quelqu’un a demandé un lien pour réinitialiser le mot de passe de votre compte.
mail-reset-action = Choisir un mot de passe
mail-reset-note = Le lien est valable pendant { span } et ne sert qu’une fois. { not-you-ignore }

mail-reset-by-admin-subject = Réinitialisez votre mot de passe { $product }
mail-reset-by-admin-body = Votre administrateur vous a envoyé un lien pour choisir un nouveau mot de passe.
mail-reset-by-admin-action = Choisir un mot de passe
mail-reset-by-admin-note = Le lien est valable pendant { span } et ne sert qu’une fois.

mail-set-password-subject = Choisissez votre mot de passe { $product }
mail-set-password-body = Votre compte est prêt. Il ne vous reste qu’à choisir un mot de passe.
mail-set-password-action = Choisir un mot de passe
mail-set-password-note = Le lien est valable pendant { span } et ne sert qu’une fois.

mail-set-passkey-subject = Créez votre clé d’accès { $product }
mail-set-passkey-body = Votre administrateur vous a envoyé un lien pour créer la clé d’accès avec laquelle vous vous connecterez.
mail-set-passkey-action = Créer une clé d’accès
mail-set-passkey-note = Le lien est valable pendant { span } et ne sert qu’une fois.

mail-password-changed-subject = Votre mot de passe { $product } a été modifié
mail-password-changed-body = Votre compte a un nouveau mot de passe. Vos autres sessions ont été fermées.
mail-password-changed-action = Ce n’était pas moi
mail-password-changed-note = Si c’était bien vous, vous n’avez rien à faire.

mail-credentials-cleared-subject = Votre compte { $product } est désormais lié à cette adresse
mail-credentials-cleared-body = Vous avez confirmé cette adresse pour la première fois. Jusque-là, n’importe qui aurait pu configurer ce compte. Son ancien mot de passe et les fournisseurs associés ont donc été supprimés.
mail-credentials-cleared-action = { review-security }

## The account

mail-confirm-email-subject = Confirmez votre adresse pour { $product }
mail-confirm-email-body = Confirmez que cette adresse est bien la vôtre pour l’utiliser avec votre compte.
mail-confirm-email-action = Confirmer mon adresse
mail-confirm-email-code = { or-type-code }
mail-confirm-email-note = Le lien et le code sont valables pendant { span }. { not-you-ignore }

mail-email-changed-subject = L’adresse de votre compte { $product } a été modifiée
mail-email-changed-body = Votre compte utilise désormais l’adresse { $email } à la place de celle-ci.
mail-email-changed-note = Si ce n’était pas vous, prévenez immédiatement votre administrateur.

mail-factor-required-subject = Configurez un second facteur pour { $product }
mail-factor-required-body = Votre compte nécessite désormais un second facteur, comme une clé d’accès ou une application d’authentification. Dans { span }, vous ne pourrez plus vous connecter sans en configurer un.
mail-factor-required-action = Configurer un second facteur

mail-factor-added-subject = Un second facteur a été ajouté à votre compte { $product }
mail-factor-added-body = { factor-kind } fait désormais partie des seconds facteurs de votre compte.
mail-factor-added-action = { review-security }
mail-factor-added-note = { not-you-act }

mail-factor-removed-subject = Un second facteur a été supprimé de votre compte { $product }
mail-factor-removed-body = { factor-kind } ne fait plus partie des seconds facteurs de votre compte.
mail-factor-removed-action = { review-security }
mail-factor-removed-note = { not-you-act }

mail-recovery-code-used-subject = Un code de récupération a été utilisé pour votre compte { $product }
mail-recovery-code-used-body = Quelqu’un s’est connecté avec l’un de vos codes de récupération. { $left ->
    [0] Il n’en reste aucun.
    [one] Il en reste un.
   *[other] Il en reste { $left }.
}
mail-recovery-code-used-action = { review-security }
mail-recovery-code-used-note = { not-you-act }

mail-recovery-codes-replaced-subject = Votre compte { $product } a de nouveaux codes de récupération
mail-recovery-codes-replaced-body = De nouveaux codes de récupération ont été générés. Les anciens ne sont plus valables.
mail-recovery-codes-replaced-action = { review-security }
mail-recovery-codes-replaced-note = { not-you-act }

mail-provider-linked-subject = Un compte { $provider } a été associé à votre compte { $product }
mail-provider-linked-body = Il est désormais possible de se connecter à votre compte avec { $provider }.
mail-provider-linked-action = { review-security }
mail-provider-linked-note = { not-you-act }

mail-provider-unlinked-subject = Un compte { $provider } a été dissocié de votre compte { $product }
mail-provider-unlinked-body = Votre compte n’est plus associé à { $provider }.
mail-provider-unlinked-action = { review-security }
mail-provider-unlinked-note = { not-you-act }

## Des administrateurs

mail-role-changed-subject = Vos rôles chez { $organisation } ont changé
mail-role-changed-body = { $roles ->
    [none] Un administrateur a modifié vos accès. Vous n’avez plus aucun rôle chez { $organisation }.
   *[other] Un administrateur a modifié vos accès. Vos rôles chez { $organisation } sont désormais : { $roles }.
}

mail-deactivated-subject = Votre compte { $product } est désactivé
mail-deactivated-body = Un administrateur a désactivé votre compte : vous ne pouvez plus vous connecter.
mail-deactivated-note = Si vous ne vous y attendiez pas, adressez-vous à votre administrateur.

mail-member-deactivated-subject = { $person } ne peut plus se connecter
mail-member-deactivated-body = Un administrateur a désactivé le compte de { $person }. Vous recevez ce message en tant que responsable de cette personne chez { $organisation }.

mail-notification-subject = { $product } : { $event }
mail-notification-body = { $event } : { $person }, le { $time }.
mail-notification-action = Ouvrir le journal d’audit
mail-notification-note = Une règle de notification vous désigne pour ce type d’événement.
sms-notification = { $product } : { $event } : { $person }, le { $time }.

mail-audit-export-subject = Journal d’audit { $product }, { $period }
mail-audit-export-body = Les entrées de la période { $period } sont en pièce jointe.
mail-audit-export-note = Un administrateur a planifié cet export. Il contient des données personnelles.
