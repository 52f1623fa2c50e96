# Print an optspec for argparse to handle cmd's options that are independent of any subcommand.
function __fish_ringvol_global_optspecs
    string join \n site= json yes dry-run h/help V/version
end

function __fish_ringvol_needs_command
    # Figure out if the current invocation already has a command.
    set -l cmd (commandline -opc)
    set -e cmd[1]
    argparse -s (__fish_ringvol_global_optspecs) -- $cmd 2>/dev/null
    or return
    if set -q argv[1]
        # Also print the command, so this can be used to figure out what it is.
        echo $argv[1]
        return 1
    end
    return 0
end

function __fish_ringvol_using_subcommand
    set -l cmd (__fish_ringvol_needs_command)
    test -z "$cmd"
    and return 1
    contains -- $cmd[1] $argv
end

complete -c ringvol -n "__fish_ringvol_needs_command" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_needs_command" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_needs_command" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_needs_command" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_needs_command" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_needs_command" -s V -l version -d 'Print version'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "serve" -d 'Boot, and run the supervisor until shutdown or SIGTERM'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "exec_com" -d 'Run a file of commands, with &1, &2 and so on for its arguments'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "ec" -d 'Run a file of commands, with &1, &2 and so on for its arguments'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "rescue" -d 'Copy one physical volume\'s files out under their names, with no site'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "generate" -d 'Print shell completions or the command reference, or write manual pages'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "list" -d 'List a directory'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "ls" -d 'List a directory'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "status" -d 'Show all that is known of files or directories'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "st" -d 'Show all that is known of files or directories'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "create_dir" -d 'Make directories; with -lv, master directories that draw on a quota account'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "cd" -d 'Make directories; with -lv, master directories that draw on a quota account'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "delete_dir" -d 'Delete directories with all that is in them'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "dd" -d 'Delete directories with all that is in them'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "delete" -d 'Delete files'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "dl" -d 'Delete files'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "copy_in" -d 'Copy a host file or tree into the store, under a new name'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "copy_out" -d 'Copy a file or tree out of the store, under a new name'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "get_quota" -d 'Show the quota that covers directories, and its use'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "gq" -d 'Show the quota that covers directories, and its use'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "move_quota" -d 'Move quota from a directory\'s parent to it, or back'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "mq" -d 'Move quota from a directory\'s parent to it, or back'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_acl" -d 'Give users a mode (r, e, w or null) on a path, a volume or a gate'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "sa" -d 'Give users a mode (r, e, w or null) on a path, a volume or a gate'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "list_acl" -d 'Show the ACL of a path, a volume or a gate'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "la" -d 'Show the ACL of a path, a volume or a gate'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "delete_acl" -d 'Take users off the ACL of a path, a volume or a gate'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "da" -d 'Take users off the ACL of a path, a volume or a gate'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "enter_retrieval_request" -d 'Ask the operators to bring back from the dumps something that you could read'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "err" -d 'Ask the operators to bring back from the dumps something that you could read'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "list_retrieval_requests" -d 'List your retrieval requests that wait; for an operator, the whole queue'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "lrr" -d 'List your retrieval requests that wait; for an operator, the whole queue'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "user" -d 'Show your ids, ring, authorization, attachments and accounts'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "login" -d 'Set your authorization, up to your maximum'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "logout" -d 'Return to system_low, and detach every volume'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "print_auth_names" -d 'Show the site\'s names for levels and categories'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "pan" -d 'Show the site\'s names for levels and categories'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "list_gates" -d 'Show the gates, with their brackets, ACLs and entries'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "sign_on" -d 'Enter ring 1 for a limited time, with your operator\'s password'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "sign_off" -d 'Leave ring 1'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "attach_lv" -d 'Attach a private volume, waiting for the operator if need be'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "alv" -d 'Attach a private volume, waiting for the operator if need be'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "detach_lv" -d 'Detach private volumes'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "dlv" -d 'Detach private volumes'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "lv_attached" -d 'Print true if you can use a volume now, else false'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "list_vols" -d 'Show the size, use and granted quota of volumes'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "list_mdir" -d 'Show your quota accounts and master directories'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "lmd" -d 'Show your quota accounts and master directories'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_mdir_quota" -d 'Change a master directory\'s quota, from its account'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "smdq" -d 'Change a master directory\'s quota, from its account'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_mdir_copies" -d 'Change how many copies a master directory\'s files have'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_volume_quota" -d 'Make a quota account on a volume, or change its quota'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "svq" -d 'Make a quota account on a volume, or change its quota'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_name_allowance" -d 'Change how much an account may hold in names, links and extended attributes'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "delete_volume_quota" -d 'Delete a quota account that no directory draws on'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "dlvq" -d 'Delete a quota account that no directory draws on'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_mdir_owner" -d 'Change who owns a master directory\'s quota'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "smdo" -d 'Change who owns a master directory\'s quota'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_mdir_account" -d 'Move a master directory to another account'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "smda" -d 'Move a master directory to another account'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_mdir_paths" -d 'Say under which directories master directories may be made'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "bill_volume" -d 'Show the GiB-days used and granted, by account and directory'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "add_volume_registration" -d 'Register a physical volume, and its logical volume if that is new'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "avr" -d 'Register a physical volume, and its logical volume if that is new'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "list_volume_registration" -d 'Show the registration of one volume, or of all'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "lvr" -d 'Show the registration of one volume, or of all'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "change_volume_registration" -d 'Change a volume\'s registration'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "cvr" -d 'Change a volume\'s registration'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "delete_volume_registration" -d 'Deregister a volume that holds nothing'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "dvr" -d 'Deregister a volume that holds nothing'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "register_mdir" -d 'Register master directories that the registry lacks'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "check_mdcs" -d 'Square a volume\'s accounts with its master directories'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "metrics" -d 'Print capacity, quota, damage and dump age in Prometheus\'s text format'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_quota" -d 'Set a directory\'s quota, ignoring its parent and its account'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "sq" -d 'Set a directory\'s quota, ignoring its parent and its account'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_person" -d 'Set a person\'s maximum authorization, ring, privilege or password'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_auth_names" -d 'Name the site\'s levels and categories'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "print_sys_log" -d 'Show the log of changes, refusals and damage'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "psl" -d 'Show the log of changes, refusals and damage'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "trim_sys_log" -d 'Remove old entries from the log; only the site\'s owner may'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "sweep_pv" -d 'List a physical volume\'s segments, or move them to the other PVs of its volume'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "set_service" -d 'Return a flagged entry to service, as it now is'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "inhibit_pv" -d 'Stop new segments from going to a physical volume'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "boot" -d 'Check the root labels and mount what was mounted; with -cold, make a site'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "shutdown" -d 'Stop the supervisor cleanly'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "init_vol" -d 'Label a drive for a registered physical volume'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "add_vol" -d 'Say which drive holds a physical volume, and check its label'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "del_vol" -d 'Forget a drive that is not in use'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "add_lv" -d 'Mount a logical volume'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "balance_lv" -d 'Give every file of a volume its copies now, and even out the disks'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "del_lv" -d 'Demount a logical volume, or cancel its pending mount'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "list_disks" -d 'Show the drives, or the mounts that are pending'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "reregister" -d 'Rebuild the registry, and take in drives by their labels'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "salvage" -d 'Check and mend everything; rebuild a lost hierarchy from the VTOCs'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "salvage_vol" -d 'Check and mend a physical volume\'s labels, VTOC, map and segments'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "salvage_dir" -d 'Check and mend a directory'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "fix_quota_used" -d 'Count again what a subtree uses, while users work'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "dump" -d 'Write one unit into a dump folder, while users work'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "list_dumps" -d 'List the units in a dump folder, and which of them a reload needs'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "prune_dumps" -d 'Remove the units that the last complete dumps do not need'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "reconstruct" -d 'Make a fresh site the dumped one: its registry, every name, and the system segments'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "reload" -d 'Load every segment that is missing, while users work; those that they open come first'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "retrieve" -d 'Bring back a file, a subtree or an earlier version; or serve the retrieval queue'
complete -c ringvol -n "__fish_ringvol_needs_command" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c ringvol -n "__fish_ringvol_using_subcommand serve" -l mount -d 'Mount the whole hierarchy here' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand serve" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand serve" -l no-passthrough -d 'No effect: every byte passes the supervisor, to be checked'
complete -c ringvol -n "__fish_ringvol_using_subcommand serve" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand serve" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand serve" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand serve" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand exec_com" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand exec_com" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand exec_com" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand exec_com" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand exec_com" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand ec" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand ec" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand ec" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand ec" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand ec" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand rescue" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand rescue" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand rescue" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand rescue" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand rescue" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand generate" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand generate" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand generate" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand generate" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand generate" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c ringvol -n "__fish_ringvol_using_subcommand list" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand list" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand list" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand list" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand list" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand ls" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand ls" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand ls" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand ls" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand ls" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand status" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand status" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand status" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand status" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand status" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand st" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand st" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand st" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand st" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand st" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l lv -d 'The logical volume for its files' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l quota -d 'Its quota, from the account with -lv and else from its parent' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l account -d 'The account to draw on [default: the one that matches its owner best]' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l owner -d 'Its owner: Person.Project, or a person in their primary group [default: you]' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l copies -d 'How many copies its files have, each paid for: 1, 2 or 3 [default: the volume\'s]' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l dir-quota -d 'The most entries that it may have' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l mode -d 'Its mode, in octal [default: 755]' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l access-class -d 'Upgrade it to this class' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand create_dir" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l lv -d 'The logical volume for its files' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l quota -d 'Its quota, from the account with -lv and else from its parent' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l account -d 'The account to draw on [default: the one that matches its owner best]' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l owner -d 'Its owner: Person.Project, or a person in their primary group [default: you]' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l copies -d 'How many copies its files have, each paid for: 1, 2 or 3 [default: the volume\'s]' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l dir-quota -d 'The most entries that it may have' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l mode -d 'Its mode, in octal [default: 755]' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l access-class -d 'Upgrade it to this class' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand cd" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_dir" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_dir" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_dir" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_dir" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_dir" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand dd" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand dd" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand dd" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand dd" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand dd" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand delete" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand dl" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand dl" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand dl" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand dl" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand dl" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand copy_in" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand copy_in" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand copy_in" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand copy_in" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand copy_in" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand copy_out" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand copy_out" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand copy_out" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand copy_out" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand copy_out" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand get_quota" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand get_quota" -l long -d 'Also what was moved down, the entries and the time-record product'
complete -c ringvol -n "__fish_ringvol_using_subcommand get_quota" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand get_quota" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand get_quota" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand get_quota" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand gq" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand gq" -l long -d 'Also what was moved down, the entries and the time-record product'
complete -c ringvol -n "__fish_ringvol_using_subcommand gq" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand gq" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand gq" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand gq" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand move_quota" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand move_quota" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand move_quota" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand move_quota" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand move_quota" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand mq" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand mq" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand mq" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand mq" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand mq" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_acl" -l gate -d 'A gate\'s ACL' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand set_acl" -l lv -d 'A logical volume\'s access control segment' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand set_acl" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_acl" -l keep -d 'If this makes the volume\'s ACS, let everyone else keep the access that they have'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_acl" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_acl" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_acl" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_acl" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand sa" -l gate -d 'A gate\'s ACL' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand sa" -l lv -d 'A logical volume\'s access control segment' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand sa" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand sa" -l keep -d 'If this makes the volume\'s ACS, let everyone else keep the access that they have'
complete -c ringvol -n "__fish_ringvol_using_subcommand sa" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand sa" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand sa" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand sa" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_acl" -l gate -d 'A gate\'s ACL' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand list_acl" -l lv -d 'A logical volume\'s access control segment' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand list_acl" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand list_acl" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_acl" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_acl" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_acl" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand la" -l gate -d 'A gate\'s ACL' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand la" -l lv -d 'A logical volume\'s access control segment' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand la" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand la" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand la" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand la" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand la" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_acl" -l gate -d 'A gate\'s ACL' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_acl" -l lv -d 'A logical volume\'s access control segment' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_acl" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_acl" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_acl" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_acl" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_acl" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand da" -l gate -d 'A gate\'s ACL' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand da" -l lv -d 'A logical volume\'s access control segment' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand da" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand da" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand da" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand da" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand da" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand enter_retrieval_request" -l to -d 'Go by the last unit that was begun by this time' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand enter_retrieval_request" -l unit -d 'Go by the unit with this number' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand enter_retrieval_request" -l new-path -d 'Put it here, and leave the old place alone' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand enter_retrieval_request" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand enter_retrieval_request" -l previous -d 'The version before the one that is there now'
complete -c ringvol -n "__fish_ringvol_using_subcommand enter_retrieval_request" -l subtree -d 'A directory and all that is under it. Files that are there stay, unless an earlier state is asked for'
complete -c ringvol -n "__fish_ringvol_using_subcommand enter_retrieval_request" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand enter_retrieval_request" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand enter_retrieval_request" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand enter_retrieval_request" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand err" -l to -d 'Go by the last unit that was begun by this time' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand err" -l unit -d 'Go by the unit with this number' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand err" -l new-path -d 'Put it here, and leave the old place alone' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand err" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand err" -l previous -d 'The version before the one that is there now'
complete -c ringvol -n "__fish_ringvol_using_subcommand err" -l subtree -d 'A directory and all that is under it. Files that are there stay, unless an earlier state is asked for'
complete -c ringvol -n "__fish_ringvol_using_subcommand err" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand err" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand err" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand err" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_retrieval_requests" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand list_retrieval_requests" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_retrieval_requests" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_retrieval_requests" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_retrieval_requests" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand lrr" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand lrr" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand lrr" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand lrr" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand lrr" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand user" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand user" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand user" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand user" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand user" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand login" -l authorization -d 'The access class to work at' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand login" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand login" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand login" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand login" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand login" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand logout" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand logout" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand logout" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand logout" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand logout" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand print_auth_names" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand print_auth_names" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand print_auth_names" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand print_auth_names" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand print_auth_names" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand pan" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand pan" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand pan" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand pan" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand pan" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_gates" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand list_gates" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_gates" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_gates" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_gates" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand sign_on" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand sign_on" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand sign_on" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand sign_on" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand sign_on" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand sign_off" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand sign_off" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand sign_off" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand sign_off" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand sign_off" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand attach_lv" -l timeout -d 'Give up after this long, such as 30s or 5m' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand attach_lv" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand attach_lv" -l no-wait -d 'Tell the operator, and do not wait'
complete -c ringvol -n "__fish_ringvol_using_subcommand attach_lv" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand attach_lv" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand attach_lv" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand attach_lv" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand alv" -l timeout -d 'Give up after this long, such as 30s or 5m' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand alv" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand alv" -l no-wait -d 'Tell the operator, and do not wait'
complete -c ringvol -n "__fish_ringvol_using_subcommand alv" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand alv" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand alv" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand alv" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand detach_lv" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand detach_lv" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand detach_lv" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand detach_lv" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand detach_lv" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand dlv" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand dlv" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand dlv" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand dlv" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand dlv" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand lv_attached" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand lv_attached" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand lv_attached" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand lv_attached" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand lv_attached" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_vols" -l pv -d 'Only this physical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand list_vols" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand list_vols" -l totals -d 'Only each logical volume\'s totals'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_vols" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_vols" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_vols" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_vols" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -l owner -d 'Only the directories of this owner' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -l account -d 'Only this account, and its directories' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -l all -d 'Everyone\'s; needs e access'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -l quota -d 'Only the accounts'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -l directory -d 'Only the directories'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -l long -d 'Also where master directories may be made'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_mdir" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -l owner -d 'Only the directories of this owner' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -l account -d 'Only this account, and its directories' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -l all -d 'Everyone\'s; needs e access'
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -l quota -d 'Only the accounts'
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -l directory -d 'Only the directories'
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -l long -d 'Also where master directories may be made'
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand lmd" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_quota" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_quota" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_quota" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_quota" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_quota" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand smdq" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand smdq" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand smdq" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand smdq" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand smdq" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_copies" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_copies" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_copies" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_copies" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_copies" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_volume_quota" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_volume_quota" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_volume_quota" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_volume_quota" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_volume_quota" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand svq" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand svq" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand svq" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand svq" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand svq" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_name_allowance" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_name_allowance" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_name_allowance" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_name_allowance" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_name_allowance" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_quota" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_quota" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_quota" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_quota" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_quota" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand dlvq" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand dlvq" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand dlvq" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand dlvq" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand dlvq" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_owner" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_owner" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_owner" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_owner" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_owner" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand smdo" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand smdo" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand smdo" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand smdo" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand smdo" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_account" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_account" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_account" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_account" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_account" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand smda" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand smda" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand smda" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand smda" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand smda" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_paths" -l account -d 'This account\'s list [default: the volume\'s default list]' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_paths" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_paths" -l restrict -d 'The list that bounds all others; needs mdc_priv_'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_paths" -l add -d 'Add the paths to the list'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_paths" -l delete -d 'Take the paths off the list'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_paths" -l replace -d 'Make the paths the whole list; with none, lift it'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_paths" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_paths" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_paths" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_mdir_paths" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand bill_volume" -l price -d 'The price of one GiB-day used' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand bill_volume" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand bill_volume" -l reset -d 'Start the next bill from now'
complete -c ringvol -n "__fish_ringvol_using_subcommand bill_volume" -l csv -d 'Print CSV'
complete -c ringvol -n "__fish_ringvol_using_subcommand bill_volume" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand bill_volume" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand bill_volume" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand bill_volume" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l pv -d 'The new physical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l lv -d 'The logical volume that it joins or begins' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l model -d 'The PV\'s model, as free text' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l serial -d 'The PV\'s serial number' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l location -d 'Where the PV is kept' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l pvid -d 'The PV\'s UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l owner -d 'The LV\'s owner, as Person.Project' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l public -d 'Whether the LV can be used without attaching it' -r -f -a "true\t''
false\t''"
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l copies -d 'How many copies the LV\'s new master directories have: 1, 2 or 3' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l access-class -d 'The LV\'s range of classes, as LOW:HIGH' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l acs-path -d 'The LV\'s access control segment' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l lvid -d 'The LV\'s UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_volume_registration" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l pv -d 'The new physical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l lv -d 'The logical volume that it joins or begins' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l model -d 'The PV\'s model, as free text' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l serial -d 'The PV\'s serial number' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l location -d 'Where the PV is kept' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l pvid -d 'The PV\'s UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l owner -d 'The LV\'s owner, as Person.Project' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l public -d 'Whether the LV can be used without attaching it' -r -f -a "true\t''
false\t''"
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l copies -d 'How many copies the LV\'s new master directories have: 1, 2 or 3' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l access-class -d 'The LV\'s range of classes, as LOW:HIGH' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l acs-path -d 'The LV\'s access control segment' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l lvid -d 'The LV\'s UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand avr" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_volume_registration" -l lv -d 'Only this logical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand list_volume_registration" -l pv -d 'Only this physical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand list_volume_registration" -l lvid -d 'Only the logical volume with this UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand list_volume_registration" -l pvid -d 'Only the physical volume with this UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand list_volume_registration" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand list_volume_registration" -l brief -d 'One line for each logical volume, without its physical volumes'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_volume_registration" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_volume_registration" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_volume_registration" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_volume_registration" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand lvr" -l lv -d 'Only this logical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand lvr" -l pv -d 'Only this physical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand lvr" -l lvid -d 'Only the logical volume with this UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand lvr" -l pvid -d 'Only the physical volume with this UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand lvr" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand lvr" -l brief -d 'One line for each logical volume, without its physical volumes'
complete -c ringvol -n "__fish_ringvol_using_subcommand lvr" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand lvr" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand lvr" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand lvr" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l lv -d 'A logical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l pv -d 'A physical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l name -d 'Its new name' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l date-registered -d 'When the PV was registered' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l model -d 'The PV\'s model, as free text' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l serial -d 'The PV\'s serial number' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l location -d 'Where the PV is kept' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l pvid -d 'The PV\'s UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l owner -d 'The LV\'s owner, as Person.Project' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l public -d 'Whether the LV can be used without attaching it' -r -f -a "true\t''
false\t''"
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l copies -d 'How many copies the LV\'s new master directories have: 1, 2 or 3' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l access-class -d 'The LV\'s range of classes, as LOW:HIGH' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l acs-path -d 'The LV\'s access control segment' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l lvid -d 'The LV\'s UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand change_volume_registration" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l lv -d 'A logical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l pv -d 'A physical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l name -d 'Its new name' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l date-registered -d 'When the PV was registered' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l model -d 'The PV\'s model, as free text' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l serial -d 'The PV\'s serial number' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l location -d 'Where the PV is kept' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l pvid -d 'The PV\'s UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l owner -d 'The LV\'s owner, as Person.Project' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l public -d 'Whether the LV can be used without attaching it' -r -f -a "true\t''
false\t''"
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l copies -d 'How many copies the LV\'s new master directories have: 1, 2 or 3' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l access-class -d 'The LV\'s range of classes, as LOW:HIGH' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l acs-path -d 'The LV\'s access control segment' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l lvid -d 'The LV\'s UUID' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand cvr" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_registration" -l lv -d 'A logical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_registration" -l pv -d 'A physical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_registration" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_registration" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_registration" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_registration" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand delete_volume_registration" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand dvr" -l lv -d 'A logical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand dvr" -l pv -d 'A physical volume' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand dvr" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand dvr" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand dvr" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand dvr" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand dvr" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand register_mdir" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand register_mdir" -l all -d 'All of them, or all under PATH'
complete -c ringvol -n "__fish_ringvol_using_subcommand register_mdir" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand register_mdir" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand register_mdir" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand register_mdir" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand check_mdcs" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand check_mdcs" -l all -d 'Every logical volume'
complete -c ringvol -n "__fish_ringvol_using_subcommand check_mdcs" -l check -d 'Only report; exit 4 if anything is wrong'
complete -c ringvol -n "__fish_ringvol_using_subcommand check_mdcs" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand check_mdcs" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand check_mdcs" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand check_mdcs" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand metrics" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand metrics" -l directories -d 'Also the quota and use of every master directory'
complete -c ringvol -n "__fish_ringvol_using_subcommand metrics" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand metrics" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand metrics" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand metrics" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_quota" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_quota" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_quota" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_quota" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_quota" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand sq" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand sq" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand sq" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand sq" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand sq" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_person" -l max-authorization -d 'The highest class at which they may log in' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand set_person" -l ring -d 'The ring that they run in, from 4 to 7' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand set_person" -l rcp-privilege -d 'Whether they may use volumes whose class range they are outside' -r -f -a "true\t''
false\t''"
complete -c ringvol -n "__fish_ringvol_using_subcommand set_person" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_person" -l password -d 'Set an operator\'s password, from the terminal or standard input'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_person" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_person" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_person" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_person" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_auth_names" -l levels -d 'Names for l0, l1 and so on, with commas between' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand set_auth_names" -l categories -d 'Names for c1, c2 and so on, with commas between' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand set_auth_names" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_auth_names" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_auth_names" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_auth_names" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_auth_names" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l from -d 'From this time, such as 2026-03-01 or "2h ago"' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l to -d 'Up to this time' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l last -d 'Only the last N entries that match' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l match -d 'Only entries with this text' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l user -d 'Only entries by this user id' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l severity -d 'Only entries of this severity or worse' -r -f -a "info\t'A change that was made'
notice\t'Something for the operator to do'
warning\t'A refusal'
error\t'Damage, or a failure of the system'"
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l follow -d 'Go on showing entries as they come'
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand print_sys_log" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l from -d 'From this time, such as 2026-03-01 or "2h ago"' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l to -d 'Up to this time' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l last -d 'Only the last N entries that match' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l match -d 'Only entries with this text' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l user -d 'Only entries by this user id' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l severity -d 'Only entries of this severity or worse' -r -f -a "info\t'A change that was made'
notice\t'Something for the operator to do'
warning\t'A refusal'
error\t'Damage, or a failure of the system'"
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l follow -d 'Go on showing entries as they come'
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand psl" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c ringvol -n "__fish_ringvol_using_subcommand trim_sys_log" -l before -d 'Those before this time, such as 2026-03-01 or "90 days ago"' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand trim_sys_log" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand trim_sys_log" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand trim_sys_log" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand trim_sys_log" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand trim_sys_log" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand sweep_pv" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand sweep_pv" -l list -d 'List them'
complete -c ringvol -n "__fish_ringvol_using_subcommand sweep_pv" -l move -d 'Move them while users work, and leave the PV inhibited'
complete -c ringvol -n "__fish_ringvol_using_subcommand sweep_pv" -l gc -d 'List the segment files that no branch names'
complete -c ringvol -n "__fish_ringvol_using_subcommand sweep_pv" -l adopt -d 'With -gc: adopt them, by salvaging the PV'
complete -c ringvol -n "__fish_ringvol_using_subcommand sweep_pv" -l delete -d 'With -gc: delete them'
complete -c ringvol -n "__fish_ringvol_using_subcommand sweep_pv" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand sweep_pv" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand sweep_pv" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand sweep_pv" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_service" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand set_service" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_service" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_service" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand set_service" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand inhibit_pv" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand inhibit_pv" -l off -d 'Let them go there again'
complete -c ringvol -n "__fish_ringvol_using_subcommand inhibit_pv" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand inhibit_pv" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand inhibit_pv" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand inhibit_pv" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand boot" -l root -d 'The new site\'s root drive [default: rpv in the site directory]' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand boot" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand boot" -l cold -d 'Make a new site'
complete -c ringvol -n "__fish_ringvol_using_subcommand boot" -l nolv -d 'Set the registry aside, for reregister to rebuild'
complete -c ringvol -n "__fish_ringvol_using_subcommand boot" -l nodt -d 'Forget the disk table, and mount only the root volume'
complete -c ringvol -n "__fish_ringvol_using_subcommand boot" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand boot" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand boot" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand boot" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand shutdown" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand shutdown" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand shutdown" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand shutdown" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand shutdown" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand init_vol" -l size -d 'The most that it may hold' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand init_vol" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand init_vol" -l force -d 'Erase it even if it holds segments or another file system'
complete -c ringvol -n "__fish_ringvol_using_subcommand init_vol" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand init_vol" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand init_vol" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand init_vol" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_vol" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand add_vol" -l all -d 'Check every drive in the disk table'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_vol" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_vol" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_vol" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_vol" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand del_vol" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand del_vol" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand del_vol" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand del_vol" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand del_vol" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_lv" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand add_lv" -l all -d 'Every volume that has a drive in the disk table, or is waited for'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_lv" -l degraded -d 'Mount it even if PVs are missing; their files give I/O errors'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_lv" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_lv" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_lv" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand add_lv" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand balance_lv" -l rate -d 'Copy at most this much a second' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand balance_lv" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand balance_lv" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand balance_lv" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand balance_lv" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand balance_lv" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand del_lv" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand del_lv" -l force -d 'Demount it even if files are open'
complete -c ringvol -n "__fish_ringvol_using_subcommand del_lv" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand del_lv" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand del_lv" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand del_lv" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_disks" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand list_disks" -l mounts -d 'The pending mounts, with what they lack and who waits'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_disks" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_disks" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_disks" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_disks" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand reregister" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand reregister" -l all -d 'Also try every drive that the site knows of'
complete -c ringvol -n "__fish_ringvol_using_subcommand reregister" -l import -d 'Take volumes of another site, with their subtrees; needs mdc_priv_'
complete -c ringvol -n "__fish_ringvol_using_subcommand reregister" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand reregister" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand reregister" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand reregister" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage" -l suppress -d 'Leave out the findings with these numbers; they still go to the log' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage" -l directories-only -d 'Leave the volumes out'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage" -l read -d 'Also read every segment against its checksum'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage" -l check -d 'Only report; exit 4 if there is damage'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_vol" -l rate -d 'Read at most this much a second' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_vol" -l suppress -d 'Leave out the findings with these numbers; they still go to the log' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_vol" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_vol" -l all -d 'Every physical volume'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_vol" -l read -d 'Also scrub: read every segment, and heal it from other copies'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_vol" -l check -d 'Only report; exit 4 if there is damage'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_vol" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_vol" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_vol" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_vol" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -l suppress -d 'Leave out the findings with these numbers; they still go to the log' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -l subtree -d 'And all that is under it'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -l rebuild -d 'Go through its entries one by one, even where the totals agree'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -l compact -d 'Drop the markers that deletions have left, and give their space back'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -l check-vtoce -d 'Also check the connections on the PVs of its volume'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -l check -d 'Only report; exit 4 if there is damage'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand salvage_dir" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand fix_quota_used" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand fix_quota_used" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand fix_quota_used" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand fix_quota_used" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand fix_quota_used" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand dump" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand dump" -l complete -d 'Everything'
complete -c ringvol -n "__fish_ringvol_using_subcommand dump" -l checkpoint -d 'The registry, every name, and the system segments'
complete -c ringvol -n "__fish_ringvol_using_subcommand dump" -l incremental -d 'What has changed since the last unit there; everything if there is none'
complete -c ringvol -n "__fish_ringvol_using_subcommand dump" -l zstd -d 'Compress it with zstd'
complete -c ringvol -n "__fish_ringvol_using_subcommand dump" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand dump" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand dump" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand dump" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_dumps" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand list_dumps" -l verify -d 'Read each against its checksums; exit 4 if any is missing or damaged'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_dumps" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_dumps" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_dumps" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand list_dumps" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand prune_dumps" -l keep -d 'How many complete dumps to keep, with the units after them' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand prune_dumps" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand prune_dumps" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand prune_dumps" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand prune_dumps" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand prune_dumps" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand reconstruct" -l to -d 'Go by the last unit that was begun by this time' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand reconstruct" -l unit -d 'Go by the unit with this number' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand reconstruct" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand reconstruct" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand reconstruct" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand reconstruct" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand reconstruct" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand reload" -l pv -d 'Only the segments of this physical volume; if it is offline they go to its LV\'s others' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand reload" -l rate -d 'Load at most this much a second, to leave the disks to users' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand reload" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand reload" -l list -d 'Name the missing segments, and load nothing'
complete -c ringvol -n "__fish_ringvol_using_subcommand reload" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand reload" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand reload" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand reload" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -l to -d 'Go by the last unit that was begun by this time' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -l unit -d 'Go by the unit with this number' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -l new-path -d 'Put it here, and leave the old place alone' -r
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -l site -d 'The site\'s directory [env: RINGVOL_SITE]' -r -F
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -l previous -d 'The version before the one that is there now'
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -l subtree -d 'A directory and all that is under it. Files that are there stay, unless an earlier state is asked for'
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -l queued -d 'Heal what the salvagers flagged, and serve users\' requests'
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -l json -d 'Print one JSON array, with sizes in records'
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -l yes -d 'Answer yes to every question'
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -l dry-run -d 'Say what would be destroyed, and stop'
complete -c ringvol -n "__fish_ringvol_using_subcommand retrieve" -s h -l help -d 'Print help'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "serve" -d 'Boot, and run the supervisor until shutdown or SIGTERM'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "exec_com" -d 'Run a file of commands, with &1, &2 and so on for its arguments'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "rescue" -d 'Copy one physical volume\'s files out under their names, with no site'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "generate" -d 'Print shell completions or the command reference, or write manual pages'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "list" -d 'List a directory'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "status" -d 'Show all that is known of files or directories'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "create_dir" -d 'Make directories; with -lv, master directories that draw on a quota account'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "delete_dir" -d 'Delete directories with all that is in them'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "delete" -d 'Delete files'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "copy_in" -d 'Copy a host file or tree into the store, under a new name'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "copy_out" -d 'Copy a file or tree out of the store, under a new name'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "get_quota" -d 'Show the quota that covers directories, and its use'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "move_quota" -d 'Move quota from a directory\'s parent to it, or back'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_acl" -d 'Give users a mode (r, e, w or null) on a path, a volume or a gate'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "list_acl" -d 'Show the ACL of a path, a volume or a gate'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "delete_acl" -d 'Take users off the ACL of a path, a volume or a gate'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "enter_retrieval_request" -d 'Ask the operators to bring back from the dumps something that you could read'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "list_retrieval_requests" -d 'List your retrieval requests that wait; for an operator, the whole queue'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "user" -d 'Show your ids, ring, authorization, attachments and accounts'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "login" -d 'Set your authorization, up to your maximum'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "logout" -d 'Return to system_low, and detach every volume'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "print_auth_names" -d 'Show the site\'s names for levels and categories'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "list_gates" -d 'Show the gates, with their brackets, ACLs and entries'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "sign_on" -d 'Enter ring 1 for a limited time, with your operator\'s password'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "sign_off" -d 'Leave ring 1'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "attach_lv" -d 'Attach a private volume, waiting for the operator if need be'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "detach_lv" -d 'Detach private volumes'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "lv_attached" -d 'Print true if you can use a volume now, else false'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "list_vols" -d 'Show the size, use and granted quota of volumes'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "list_mdir" -d 'Show your quota accounts and master directories'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_mdir_quota" -d 'Change a master directory\'s quota, from its account'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_mdir_copies" -d 'Change how many copies a master directory\'s files have'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_volume_quota" -d 'Make a quota account on a volume, or change its quota'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_name_allowance" -d 'Change how much an account may hold in names, links and extended attributes'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "delete_volume_quota" -d 'Delete a quota account that no directory draws on'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_mdir_owner" -d 'Change who owns a master directory\'s quota'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_mdir_account" -d 'Move a master directory to another account'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_mdir_paths" -d 'Say under which directories master directories may be made'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "bill_volume" -d 'Show the GiB-days used and granted, by account and directory'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "add_volume_registration" -d 'Register a physical volume, and its logical volume if that is new'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "list_volume_registration" -d 'Show the registration of one volume, or of all'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "change_volume_registration" -d 'Change a volume\'s registration'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "delete_volume_registration" -d 'Deregister a volume that holds nothing'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "register_mdir" -d 'Register master directories that the registry lacks'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "check_mdcs" -d 'Square a volume\'s accounts with its master directories'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "metrics" -d 'Print capacity, quota, damage and dump age in Prometheus\'s text format'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_quota" -d 'Set a directory\'s quota, ignoring its parent and its account'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_person" -d 'Set a person\'s maximum authorization, ring, privilege or password'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_auth_names" -d 'Name the site\'s levels and categories'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "print_sys_log" -d 'Show the log of changes, refusals and damage'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "trim_sys_log" -d 'Remove old entries from the log; only the site\'s owner may'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "sweep_pv" -d 'List a physical volume\'s segments, or move them to the other PVs of its volume'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "set_service" -d 'Return a flagged entry to service, as it now is'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "inhibit_pv" -d 'Stop new segments from going to a physical volume'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "boot" -d 'Check the root labels and mount what was mounted; with -cold, make a site'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "shutdown" -d 'Stop the supervisor cleanly'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "init_vol" -d 'Label a drive for a registered physical volume'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "add_vol" -d 'Say which drive holds a physical volume, and check its label'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "del_vol" -d 'Forget a drive that is not in use'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "add_lv" -d 'Mount a logical volume'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "balance_lv" -d 'Give every file of a volume its copies now, and even out the disks'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "del_lv" -d 'Demount a logical volume, or cancel its pending mount'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "list_disks" -d 'Show the drives, or the mounts that are pending'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "reregister" -d 'Rebuild the registry, and take in drives by their labels'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "salvage" -d 'Check and mend everything; rebuild a lost hierarchy from the VTOCs'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "salvage_vol" -d 'Check and mend a physical volume\'s labels, VTOC, map and segments'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "salvage_dir" -d 'Check and mend a directory'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "fix_quota_used" -d 'Count again what a subtree uses, while users work'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "dump" -d 'Write one unit into a dump folder, while users work'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "list_dumps" -d 'List the units in a dump folder, and which of them a reload needs'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "prune_dumps" -d 'Remove the units that the last complete dumps do not need'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "reconstruct" -d 'Make a fresh site the dumped one: its registry, every name, and the system segments'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "reload" -d 'Load every segment that is missing, while users work; those that they open come first'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "retrieve" -d 'Bring back a file, a subtree or an earlier version; or serve the retrieval queue'
complete -c ringvol -n "__fish_ringvol_using_subcommand help; and not __fish_seen_subcommand_from serve exec_com rescue generate list status create_dir delete_dir delete copy_in copy_out get_quota move_quota set_acl list_acl delete_acl enter_retrieval_request list_retrieval_requests user login logout print_auth_names list_gates sign_on sign_off attach_lv detach_lv lv_attached list_vols list_mdir set_mdir_quota set_mdir_copies set_volume_quota set_name_allowance delete_volume_quota set_mdir_owner set_mdir_account set_mdir_paths bill_volume add_volume_registration list_volume_registration change_volume_registration delete_volume_registration register_mdir check_mdcs metrics set_quota set_person set_auth_names print_sys_log trim_sys_log sweep_pv set_service inhibit_pv boot shutdown init_vol add_vol del_vol add_lv balance_lv del_lv list_disks reregister salvage salvage_vol salvage_dir fix_quota_used dump list_dumps prune_dumps reconstruct reload retrieve help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
