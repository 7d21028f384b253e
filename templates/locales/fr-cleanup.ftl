
## The report

cleanup-lead = Ce qui s’est accumulé avec le temps et mérite un coup d’œil.
cleanup-duplicates = Doublons probables
cleanup-without_tenant = Comptes sans organisation
cleanup-unused = Comptes inutilisés
cleanup-incomplete = Comptes incomplets
cleanup-invitations = Anciennes invitations
cleanup-about-duplicates = Groupes de comptes ayant presque la même adresse, ou le même numéro ou le même nom.
cleanup-about-without_tenant = Ils ne sont membres nulle part et n’ouvrent donc aucune application.
cleanup-about-unused = Actifs, mais inutilisés depuis { $days } jours ou plus.
cleanup-about-incomplete = Il leur manque un nom, une adresse vérifiée, un moyen de connexion ou un rôle.
cleanup-about-invitations = Jamais acceptées, et expirées ou vieilles de 30 jours.
cleanup-nothing = Rien à nettoyer
cleanup-nothing-found = Rien de tel n’a été trouvé.
cleanup-alike-email = Adresse semblable
cleanup-alike-phone_number = Même numéro
cleanup-alike-name = Même nom
cleanup-days = Jours sans utilisation
cleanup-lacks-anything = Tous les manques
cleanup-lacks-name = Sans nom
cleanup-lacks-verified_email = Adresse non vérifiée
cleanup-lacks-credential = Sans moyen de connexion
cleanup-lacks-role = Sans rôle
cleanup-deactivate = Désactiver les comptes sélectionnés

## Merging

cleanup-merge = Fusionner deux comptes
cleanup-merge-lead = Un compte reprend les accès de l’autre. Vérifiez qu’ils sont bien à la même personne : n’importe qui peut se donner le nom d’un autre.
cleanup-keep = Garder
cleanup-drop = Écarter
cleanup-account-to-keep = Compte à garder
cleanup-account-to-drop = Compte à écarter
cleanup-named-by = Son adresse e-mail ou son nom d’utilisateur.
cleanup-erase = Effacer le compte écarté
cleanup-erase-hint = Sinon, il est désactivé et son historique reste dans le journal d’audit.
cleanup-preview = Aperçu de la fusion
cleanup-swap = Garder l’autre compte
cleanup-change = Modifier le choix
cleanup-afterwards = Le compte gardé, après la fusion
cleanup-what-happens = Autres conséquences
cleanup-is-deactivated = { $email } est désactivé, déconnecté partout et n’est plus membre d’aucune organisation. Les applications qui le connaissent par son identifiant ne sont pas informées de l’autre compte.
cleanup-is-erased = { $email } est déconnecté partout et effacé définitivement. Les applications qui le connaissent par son identifiant ne sont pas informées de l’autre compte.
cleanup-no-credential-moves = Aucun mot de passe, second facteur ni fournisseur lié n’est transféré. La personne se connecte avec les moyens du compte gardé.
cleanup-providers-unlinked = Ces fournisseurs sont dissociés, et la personne peut les lier de nouveau depuis son compte : { $providers }.
cleanup-reports = Membres dont le compte gardé devient le responsable : { $count }.
cleanup-confirm = Fusionner les comptes
news-merged = Les comptes ont été fusionnés.
