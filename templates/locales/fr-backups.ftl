
## Sauvegardes

maintenance-title = De retour dans un instant
maintenance-body = La connexion est suspendue pour maintenance. Votre compte n’est pas en cause ; réessayez dans un moment.

kind-backup-notice = Avis sur les sauvegardes
mail-backup-notice-subject = { $product } : { $event }
mail-backup-notice-body = { $event }, le { $time }. L’entrée du journal d’audit donne les détails.
mail-backup-notice-action = Ouvrir l’entrée
mail-backup-notice-note = Chaque administrateur de l’instance est averti de l’échec d’une sauvegarde et de toute restauration.

job-back_up = Effectuer la sauvegarde planifiée
party-backup = Sauvegarde
news-backup-deleted = La sauvegarde est supprimée.
news-backup-uploaded = L’archive a réussi une restauration d’essai et figure dans la liste.

backups-lead = Des archives chiffrées de toute l’instance.
backups-make = Sauvegarder maintenant
backups-made = La sauvegarde est faite et a réussi une restauration d’essai.
backups-still-running = La sauvegarde est encore en cours. Elle apparaîtra dans cette liste.
backups-last-failed = La dernière sauvegarde a échoué :
backups-overdue = La sauvegarde planifiée est en retard.
backups-keep-the-key = Gardez ailleurs une copie de la clé maîtresse.
backups-key-is-not-inside = Aucune sauvegarde ne s’ouvre sans elle, et aucune ne la contient. C’est le fichier keys/master.key du serveur, ou le paramètre WARDKEY_MASTER_KEY.
backups-key-fingerprint = Empreinte de la clé
backups-location = Emplacement
backups-schedule = Planification
backups-every = Intervalle : { $interval } ; conservation : { $keep }, et { $daily } pour une par jour
backups-size = Taille
backups-kilobytes = { $count } ko
backups-megabytes = { $count } Mo
backups-kind-scheduled = Planifiée
backups-kind-daily = Quotidienne
backups-kind-manual = Sur demande
backups-kind-uploaded = Téléversée
backups-kind-upgrade = Avant une mise à niveau
backups-kind-safety = Avant une restauration
backups-kind-unproved = Essai échoué
backups-other-key = Autre clé maîtresse
backups-delete-warning = Cette sauvegarde sera définitivement perdue.
backups-none = Pas encore de sauvegarde
backups-none-hint = Les sauvegardes planifiées apparaissent ici, avec celles que vous faites ou téléversez.
backups-upload-title = Téléverser une sauvegarde
backups-archive = Archive
backups-upload-hint = Créée avec cette clé maîtresse, jusqu’à 4 Gio. Le téléversement ne restaure rien.
backups-upload = Téléverser

backups-restore = Restaurer
backups-restore-title = Restaurer une sauvegarde
backups-restore-steps = Wardkey essaie l’archive, suspend la connexion et sauvegarde l’état actuel. Il restaure ensuite tout ou rien, puis avertit chaque administrateur de l’instance.
backups-restore-effects = Les comptes, mots de passe, rôles et clés d’API reviennent à cette date, même ceux qui ont été retirés depuis. Tout le monde est déconnecté, vous aussi, et tous les liens et jetons prennent fin. Le journal d’audit est conservé.
backups-only-part = Ne restaurer que les membres, rôles et paramètres
backups-only-tenant = Seulement cette organisation
backups-only-tenant-hint = Son identifiant, même si elle a été supprimée. Ses membres, rôles et paramètres sont alors restaurés, sans déconnecter personne. Laissez vide pour tout restaurer.
backups-skip-safety = Restaurer sans sauvegarde de sécurité
backups-skip-safety-hint = L’état actuel sera définitivement perdu.
backups-confirm = Je comprends que les modifications postérieures à cette sauvegarde sont annulées.

backups-restoring = La restauration est encore en cours
backups-restore-goes-on = Elle se poursuit sans cette page. Chaque administrateur de l’instance sera averti de sa fin, et le journal d’audit indiquera ce qu’elle a rétabli.
backups-restored = La sauvegarde est restaurée
backups-restored-all = Tout est revenu à l’état du { $time }. Tout le monde a été déconnecté.
backups-restored-tenant = L’organisation { $tenant } est revenue à l’état du { $time }.
backups-safety-made = L’état remplacé figure dans la liste des sauvegardes, sous « Avant une restauration ».
backups-log-adopted = Le journal d’audit est désormais celui de l’archive, suivi des entrées de cette instance.
backups-users-back = Utilisateurs rétablis : { $count }
backups-keys-back = Clés d’API rétablies : { $count }
backups-check-them = Vérifiez que chacun d’eux doit avoir accès.
backups-was-absent = N’avait pas de compte
backups-was-inactive = Était désactivé
backups-was-no_admin = N’était plus administrateur
backups-was-no_member = N’était plus membre
backups-instance-admin = Administrateur de l’instance
backups-left-out = Non rétabli
backups-onward = Continuer vers les sauvegardes
