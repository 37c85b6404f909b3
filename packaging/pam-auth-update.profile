Name: crooked: passwords on a corrected hash
Default: yes
Priority: 258
Auth-Type: Primary
Auth:
	[success=end user_unknown=ignore module_unknown=ignore default=bad]	pam_crooked.so stock_codes
Password-Type: Primary
Password:
	[success=end user_unknown=ignore module_unknown=ignore default=bad]	pam_crooked.so stock_codes use_authtok
Password-Initial:
	[success=end user_unknown=ignore module_unknown=ignore default=bad]	pam_crooked.so stock_codes
