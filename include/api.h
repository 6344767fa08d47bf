/*-------------------------------------------------------------------------
 *
 * api.h
 *	  What the files of the SQL-callable surface share.
 *
 *-------------------------------------------------------------------------
 */
#ifndef RPR_API_H
#define RPR_API_H

/* query.c */
extern void rpr_install_analyze_hook(void);

/* dynamic.c */
extern void rpr_cursor_into(void *text);

#endif /* RPR_API_H */
